// The calls into the kernel for OFDM.
#pragma once

#include "dispatch.h"
#include "released_gil.h"

#include <algorithm>
#include <memory>

namespace onebitpsk {
namespace {

// A channel (S, K, Nt), which answers what the plan asks.
class OfdmChannel
{
public:
    // Fills `row_lengths`.
    OfdmChannel(const py::buffer& channel,
                const py::buffer& row_lengths,
                int fft_length,
                const std::string& instruction_set,
                int threads)
        : threads_(std::max(threads, 1))
    {
        matrices_.values = arrays_.keep<float>(channel, "Zf", { ANY, ANY, ANY });
        matrices_.subcarriers = arrays_.last_length(0);
        matrices_.users = arrays_.last_length(1);
        matrices_.antennas = arrays_.last_length(2);
        matrices_.fft_length = fft_length;
        require(fft_length >= 16 && !(fft_length & (fft_length - 1)), "bad FFT length");
        require(matrices_.subcarriers % 2 == 0 && matrices_.subcarriers < fft_length,
                "bad number of subcarriers");
        const auto out = view(row_lengths, "row_lengths", "d", row_shape(), true);
        kernel_.reset(find_set(instruction_set).new_ofdm_channel(matrices_));
        set_up([&](size_t* claimed) { kernel_->measure(claimed, static_cast<double*>(out.ptr)); });
    }

    void noise_enhancement(const py::buffer& regularisation, const py::buffer& diagonal) const
    {
        const auto in = view(regularisation, "regularisation", "f", row_shape());
        const auto out = view(diagonal, "diagonal", "f", row_shape(), true);
        set_up([&](size_t* claimed) {
            kernel_->noise_enhancement(
                claimed, static_cast<float*>(in.ptr), static_cast<float*>(out.ptr));
        });
    }

    const OfdmMatrices& matrices() const { return matrices_; }
    const OfdmChannelKernel& kernel() const { return *kernel_; }
    std::vector<py::ssize_t> row_shape() const
    {
        return { matrices_.subcarriers, matrices_.users };
    }

    template <class Step>
    void share(size_t max_threads, Step step) const
    {
        const ReleasedGil released;
        size_t claimed = 0;
        in_threads(std::min(threads_, max_threads), [&] { step(&claimed); });
    }

    template <class Step>
    void set_up(Step step) const
    {
        const size_t entries = size_t(matrices_.subcarriers) * matrices_.users * matrices_.antennas;
        share(1 + entries / ENTRIES_WORTH_A_THREAD, step);
    }

private:
    static constexpr size_t ENTRIES_WORTH_A_THREAD = 100000;

    KeptArrays arrays_;
    OfdmMatrices matrices_;
    size_t threads_;
    std::unique_ptr<OfdmChannelKernel> kernel_;
};

// The descent for one plan on a channel, which must outlive it.
class OfdmDescent
{
public:
    OfdmDescent(const OfdmChannel& channel,
                const py::buffer& amplitudes,
                const py::buffer& regularisations,
                const py::dict& link)
        : channel_(channel)
    {
        const OfdmMatrices& size = channel.matrices();
        plan_.link = read_link(link, arrays_);
        require(plan_.link.users == size.users && plan_.link.antennas == size.antennas,
                "the link is of another size");
        plan_.amplitudes = arrays_.keep<float>(amplitudes, "f", channel.row_shape());
        plan_.regularisations =
            arrays_.keep<float>(regularisations, "f", { 2, size.subcarriers, size.users });
        kernel_.reset(channel.kernel().new_descent(plan_));
        channel.set_up([&](size_t* claimed) { kernel_->make_bases(claimed); });
        kernel_->finish_bases();
    }

    // Fills `levels` and `error_moments`.
    void run(const py::buffer& indices,
             const py::buffer& scales,
             const py::dict& sequence,
             const py::buffer& levels,
             const py::buffer& error_moments) const
    {
        const OfdmMatrices& size = channel_.matrices();
        KeptArrays arrays;
        OfdmBatch batch;
        batch.indices = arrays.keep<uint8_t>(indices, "B", { ANY, size.subcarriers, size.users });
        const py::ssize_t symbols = arrays.last_length(0);
        batch.symbols = symbols;
        batch.scales = arrays.keep<float>(scales, "f", { symbols });
        batch.sequence = read_sequence(sequence, arrays);
        batch.refresh_period = sequence["refresh_period"].cast<int>();
        require(batch.refresh_period > 0, "refresh_period must be positive");

        const auto out = view(levels, "levels", "Zf", { symbols, ANY, size.antennas }, true);
        require(out.shape[1] >= size.fft_length, "levels has too few rows");
        batch.rows = out.shape[1];
        batch.levels = static_cast<float*>(out.ptr);
        const auto moments = view(error_moments, "moments", "f", { symbols, size.users }, true);
        batch.error_moments = static_cast<float*>(moments.ptr);
        channel_.share(1 + (symbols - 1) / kernel_->symbols_at_once(),
                       [&](size_t* claimed) { kernel_->run(claimed, batch); });
    }

private:
    const OfdmChannel& channel_;
    KeptArrays arrays_;
    OfdmPlan plan_;
    std::unique_ptr<OfdmDescentKernel> kernel_;
};

} // namespace
} // namespace onebitpsk
