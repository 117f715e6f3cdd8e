// relax-descent with OFDM. precoders/relax_descent/ofdm states the algorithm, and the other files
// here name their counterparts in it.
#include "passes.h"

namespace onebitpsk {
namespace {

size_t claim(size_t* claimed, size_t count = 1)
{
    return __atomic_fetch_add(claimed, count, __ATOMIC_RELAXED);
}

// product = a b, for lower triangles.
void multiply_triangles(const Complex* a, const Complex* b, int size, Complex* product)
{
    for (int k = 0; k < size; ++k)
        for (int j = 0; j <= k; ++j) {
            Complex sum = zero();
            for (int i = j; i <= k; ++i)
                sum = fma(a[triangle(k, i)], b[triangle(i, j)], sum);
            product[triangle(k, j)] = sum;
        }
}

class DescentKernel : public OfdmDescentKernel
{
public:
    DescentKernel(const Channel& channel, const Fft& fft, const OfdmPlan& plan)
        : channel_(channel), fft_(fft), plan_(plan), bases_(channel)
    {
    }

    void make_bases(size_t* claimed) override
    {
        const int users = channel_.users;
        const float* const for_relaxing = plan_.regularisations;
        const float* const for_rounding = for_relaxing + size_t(channel_.subcarriers) * users;
        Buffer<Complex> rows(channel_.tile_size());
        Buffer<Complex> scratch(size_t(channel_.antennas + GROUP) * users, UNSET);
        Buffer<Complex> relaxing_factor(triangle(users)), rounding_factor(triangle(users));
        Buffer<Complex> whitener(triangle(users));
        for (int tile; (tile = claim(claimed)) < channel_.tiles;) {
            channel_.read(tile, rows);
            channel_.factor(tile, for_relaxing, relaxing_factor, whitener);
            bases_.relaxing.make(tile, rows, whitener, plan_, scratch);
            channel_.factor(tile, for_rounding, rounding_factor, whitener);
            bases_.rounding.make(tile, rows, whitener, plan_, scratch);
            Complex* const change = bases_.basis_changes + tile * triangle(users);
            multiply_triangles(whitener, relaxing_factor, users, change);
        }
    }

    void finish_bases() override
    {
        bases_.relaxing.choose_units();
        bases_.relaxing.choose_step_sizes();
        bases_.rounding.choose_units();
        bases_.rounding.choose_step_sizes();
    }

    int symbols_at_once() const override { return SYMBOLS; }

    void run(size_t* claimed, const OfdmBatch& batch) const override
    {
        with_dac(plan_.link.dac, [&](auto dac) {
            Passes passes(channel_, bases_, plan_.link, fft_, dac);
            for (size_t first; (first = claim(claimed, SYMBOLS)) < batch.symbols;)
                passes.precode(part_of(batch, first));
        });
    }

private:
    // The symbols from `first` on that fit into the lanes.
    OfdmBatch part_of(const OfdmBatch& batch, size_t first) const
    {
        OfdmBatch part = batch;
        part.symbols = batch.symbols - first < SYMBOLS ? batch.symbols - first : SYMBOLS;
        part.indices += first * channel_.subcarriers * channel_.users;
        part.scales += first;
        part.levels += 2 * first * batch.rows * channel_.antennas;
        part.error_moments += first * channel_.users;
        return part;
    }

    const Channel& channel_;
    const Fft& fft_;
    const OfdmPlan& plan_;
    Bases bases_;
};

class ChannelKernel : public OfdmChannelKernel
{
public:
    explicit ChannelKernel(const OfdmMatrices& matrices)
        : channel_(matrices), fft_(matrices.fft_length)
    {
    }

    void measure(size_t* claimed, double* row_lengths) override
    {
        Buffer<Complex> rows(channel_.tile_size());
        for (int tile; (tile = claim(claimed)) < channel_.tiles;)
            channel_.measure(tile, rows, row_lengths);
    }

    void
    noise_enhancement(size_t* claimed, const float* regularisation, float* diagonal) const override
    {
        const int users = channel_.users;
        Buffer<Complex> factor(triangle(users)), whitener(triangle(users));
        for (int tile; (tile = claim(claimed)) < channel_.tiles;) {
            channel_.factor(tile, regularisation, factor, whitener);
            for (int k = 0; k < users; ++k) {
                Real sum{};
                for (int j = k; j < users; ++j)
                    sum += squared(whitener[triangle(j, k)]);
                for (int s = tile * LANES; s < (tile + 1) * LANES && s < channel_.subcarriers; ++s)
                    diagonal[size_t(s) * users + k] = sum[s % LANES];
            }
        }
    }

    OfdmDescentKernel* new_descent(const OfdmPlan& plan) const override
    {
        return new DescentKernel(channel_, fft_, plan);
    }

private:
    Channel channel_;
    Fft fft_;
};

} // namespace

OfdmChannelKernel* KERNELS::new_ofdm_channel(const OfdmMatrices& matrices)
{
    return new ChannelKernel(matrices);
}

} // namespace onebitpsk
