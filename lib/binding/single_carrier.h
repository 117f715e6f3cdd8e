// The calls into the kernels for flat channels.
#pragma once

#include "dispatch.h"
#include "released_gil.h"

#include <algorithm>

namespace onebitpsk {
namespace {

// Sets a field of a struct from the entry of the same name in the dict `fields`.
#define READ(owner, name) owner.name = fields[#name].cast<decltype(owner.name)>()

// The settings of relax-descent, and the arrays that they point into.
class KeptSettings
{
public:
    FlatSettings settings{};

    explicit KeptSettings(const py::dict& fields)
    {
        settings.link = read_link(fields["link"], arrays_);
        for (int i = 0; i < 2; ++i)
            settings.efforts[i] = read_effort(fields["efforts"].cast<py::list>()[i]);
        const int users = settings.link.users;
        settings.gain_offsets = arrays_.keep<float>(fields["gain_offsets"], "f", { users });
        settings.energies = arrays_.keep<float>(fields["energies"], "f", { users });
        READ(settings, is_gain_fixed);
        READ(settings, is_whitened);
        READ(settings, give_up_db);
        READ(settings, regularisation);
        READ(settings, min_orthogonal_share);
        READ(settings, correlated_from);
        READ(settings, unequal_from);
        READ(settings, min_gain_change);
        READ(settings, max_gain_change);
        READ(settings, tenure);
        READ(settings, tenure_spread);
        READ(settings, partners);
        READ(settings, partner_window);
        require(0 <= settings.partners && settings.partners <= settings.partner_window &&
                    settings.partner_window <= MOST_PARTNER_WINDOW,
                "partners and partner_window must rise, from 0 up to the kernel's limit");
    }

private:
    Effort read_effort(const py::dict& fields)
    {
        Effort effort;
        effort.sequence = read_sequence(fields, arrays_);
        READ(effort.gain_rule, min_share);
        READ(effort.gain_rule, strength_exponent);
        READ(effort.gain_rule, backoff);
        READ(effort.gain_rule, evenness_exponent);
        READ(effort.gain_rule, headroom);
        READ(effort.gain_rule, variation_exponent);
        READ(effort.gain_rule, max_peak);
        READ(effort.gain_rule, usual_unevenness);
        READ(effort.gain_rule, load_backoff);
        READ(effort.search, sought_margin);
        READ(effort.search, kept_surplus);
        READ(effort.search, rescue_below);
        READ(effort.search, max_step_cost);
        READ(effort.search, max_gain);
        READ(effort, rounding_regularisation);
        READ(effort, zero_forcing_share);
        READ(effort, search_moves);
        READ(effort, rescue_moves);
        READ(effort, min_moves);
        READ(effort, round_length);
        READ(effort, pairs);
        require(effort.round_length > 0 && effort.pairs >= 0,
                "round_length must be above 0, and pairs at least 0");
        return effort;
    }

    KeptArrays arrays_;
};

#undef READ

// Channels (B, K, Nt), their symbol indices (B, T, K), room for the levels (B, T, Nt), and where to
// run.
class Call
{
public:
    Call(const py::buffer& channels,
         const py::buffer& indices,
         const py::buffer& levels,
         const std::string& instruction_set,
         int threads)
        : channels_(view(channels, "channels", "Zf", { ANY, ANY, ANY })),
          indices_(view(indices, "indices", "B", { size(), ANY, users() })),
          levels_(view(levels, "levels", "Zf", { size(), times(), antennas() }, true)),
          set_(find_set(instruction_set)),
          threads_(std::max(threads, 1))
    {
    }

    void
    iht(int order, bool antenna_selection, float threshold, int max_iterations, bool flip) const
    {
        check_order(order);
        run(set_.iht, { order, antenna_selection, threshold, max_iterations, flip });
    }

    void relax_descent(const KeptSettings& kept, const py::buffer& gain_scales) const
    {
        FlatSettings settings = kept.settings;
        require(settings.link.users == users() && settings.link.antennas == antennas(),
                "the settings are for another size");
        const auto scales = view(gain_scales, "gain_scales", "f", { size() });
        settings.gain_scales = static_cast<const float*>(scales.ptr);
        run(set_.relax_descent, settings);
    }

private:
    py::ssize_t size() const { return channels_.shape[0]; }
    py::ssize_t users() const { return channels_.shape[1]; }
    py::ssize_t antennas() const { return channels_.shape[2]; }
    py::ssize_t times() const { return indices_.shape[1]; }

    template <class Options>
    void run(void (*kernel)(const Batch&, const Options&), const Options& options) const
    {
        const ReleasedGil released;
        // Each visit sets its channel up anew, so threads join one only when all others are begun.
        const size_t visits = size() * std::min(threads_, 1 + times() / (2 * GRAIN));
        std::vector<size_t> claimed(size());
        size_t visited = 0;
        const Batch batch = { int(users()),
                              int(antennas()),
                              size_t(size()),
                              size_t(times()),
                              static_cast<const float*>(channels_.ptr),
                              static_cast<const uint8_t*>(indices_.ptr),
                              static_cast<float*>(levels_.ptr),
                              visits,
                              &visited,
                              claimed.data() };
        in_threads(std::min(threads_, visits), [&] { kernel(batch, options); });
    }

    py::buffer_info channels_, indices_, levels_;
    InstructionSet set_;
    size_t threads_;
};

} // namespace
} // namespace onebitpsk
