// The Python module _native: picks an instruction set and spreads work over threads.
#include "arguments.h"

#include <algorithm>
#include <future>
#include <memory>

using namespace onebitpsk;

namespace {

struct InstructionSet {
    const char* name;
    bool is_there;
    void (*iht)(const Batch&, const IhtOptions&);
    void (*relax_descent)(const Batch&, const RelaxOptions&);
    OfdmKernel* (*ofdm)(const OfdmChannel&);
};

// Fastest last.
std::vector<InstructionSet> instruction_sets()
{
    std::vector<InstructionSet> sets = {
        { "baseline", true, baseline::iht, baseline::relax_descent, baseline::ofdm }
    };
#ifdef ONEBITPSK_X86
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool vnni = __builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq");
    sets.push_back({ "avx2", avx2, avx2::iht, avx2::relax_descent, avx2::ofdm });
    sets.push_back({ "avx512", avx2 && vnni, avx2::iht, avx512::relax_descent, avx512::ofdm });
#endif
    return sets;
}

InstructionSet find_set(const std::string& name)
{
    for (const InstructionSet& set : instruction_sets())
        if (set.is_there && name == set.name)
            return set;
    throw py::value_error("this processor or build cannot run " + name);
}

template <class Work>
void in_threads(size_t count, Work work)
{
    std::vector<std::future<void>> helpers;
    for (size_t i = 1; i < count; ++i)
        helpers.push_back(std::async(std::launch::async, work));
    work();
    for (auto& helper : helpers)
        helper.get();
}

// The constants of relax-descent on a flat channel.
class Rules : Arrays
{
public:
    RelaxOptions options;

    explicit Rules(const py::dict& all)
    {
#define READ(name) to.name = from[#name].cast<decltype(to.name)>()
        for (int i = 0; i < 2; ++i) {
            const py::dict from = all["efforts"].cast<py::list>()[i];
            FlatEffort& to = options.efforts[i];
            read(to, from);
            READ(least_share), READ(tilt), READ(backoff), READ(evenness_power);
            READ(headroom), READ(variation_power), READ(rounding_loading), READ(unloaded);
            READ(target), READ(defended), READ(short_below), READ(shortlist);
            READ(most_weight), READ(moves);
        }
        const py::dict& from = all;
        RelaxOptions& to = options;
        to.points = table<Point>(from["points"], to.order);
        to.turns = keep_turns(from["turns"]), to.antennas = length();
        to.gain_factors = keep<float>(from["gain_factors"], "f", { ANY }), to.users = length();
        to.dac = alphabet(from);
        READ(edges), READ(fixed_gain), READ(clearance);
        READ(give_up_db), READ(loading), READ(resolution), READ(crowded_from), READ(uneven_from);
        READ(least_stretch), READ(most_stretch);
        READ(least_moves), READ(rescue_moves), READ(tenure), READ(tenure_spread);
        check_order(to.order);
        require(to.edges == 2 || to.edges == 4, "a region must have 2 or 4 edges");
    }
};

// Channels (B, K, Nt), their messages (B, T, K), room for the levels (B, T, Nt), and where to run.
class Call
{
public:
    Call(const py::buffer& channels,
         const py::buffer& messages,
         const py::buffer& levels,
         const std::string& instruction_set,
         int threads)
        : channels_(view(channels, "channels", "Zf", { ANY, ANY, ANY })),
          messages_(view(messages, "messages", "B", { size(), ANY, users() })),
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

    void relax_descent(const Rules& rules) const
    {
        require(rules.options.users == users() && rules.options.antennas == antennas(),
                "the rules are for another size");
        run(set_.relax_descent, rules.options);
    }

private:
    py::ssize_t size() const { return channels_.shape[0]; }
    py::ssize_t users() const { return channels_.shape[1]; }
    py::ssize_t antennas() const { return channels_.shape[2]; }
    py::ssize_t times() const { return messages_.shape[1]; }

    template <class Options>
    void run(void (*kernel)(const Batch&, const Options&), const Options& options) const
    {
        const py::gil_scoped_release release;
        // Each visit sets its channel up anew, so threads join one only when all others are begun.
        const size_t visits = size() * std::min(threads_, 1 + times() / (2 * GRAIN));
        std::vector<size_t> claimed(size());
        size_t visited = 0;
        const Batch batch = { int(users()),
                              int(antennas()),
                              size_t(size()),
                              size_t(times()),
                              static_cast<const float*>(channels_.ptr),
                              static_cast<const uint8_t*>(messages_.ptr),
                              static_cast<float*>(levels_.ptr),
                              visits,
                              &visited,
                              claimed.data() };
        in_threads(std::min(threads_, visits), [&] { kernel(batch, options); });
    }

    py::buffer_info channels_, messages_, levels_;
    InstructionSet set_;
    size_t threads_;
};

// A channel (S, K, Nt). It answers what the plan asks, takes the plan, and then precodes.
class Wideband : Arrays
{
public:
    // Fills `lengths` with those of the rows.
    Wideband(const py::buffer& channel,
             const py::buffer& lengths,
             int fft_length,
             const std::string& instruction_set,
             int threads)
        : threads_(std::max(threads, 1))
    {
        size_.values = keep<float>(channel, "Zf", { ANY, ANY, ANY });
        size_.subcarriers = length(0), size_.users = length(1), size_.antennas = length(2);
        size_.fft_length = plan_.fft_length = fft_length;
        require(fft_length >= 16 && !(fft_length & (fft_length - 1)), "bad FFT length");
        require(size_.subcarriers % 2 == 0 && size_.subcarriers < fft_length, "bad subcarriers");
        const auto out = view(lengths, "lengths", "d", { size_.subcarriers, size_.users }, true);
        kernel_.reset(find_set(instruction_set).ofdm(size_));
        set_up([&](size_t* claimed) { kernel_->measure(claimed, static_cast<double*>(out.ptr)); });
    }

    void crowding(const py::buffer& loading, const py::buffer& found) const
    {
        const auto in = view(loading, "loading", "f", { size_.subcarriers, size_.users });
        const auto out = view(found, "found", "f", in.shape, true);
        set_up([&](size_t* claimed) {
            kernel_->crowding(claimed, static_cast<float*>(in.ptr), static_cast<float*>(out.ptr));
        });
    }

    void take_plan(const py::buffer& loadings,
                   const py::buffer& goals,
                   const py::buffer& turns,
                   const py::buffer& points,
                   const py::dict& constants)
    {
        require(!planned_, "it has a plan already");
        OfdmPlan& p = plan_;
        p.loadings = keep<float>(loadings, "f", { 2, size_.subcarriers, size_.users });
        p.goals = keep<float>(goals, "f", { size_.subcarriers, size_.users });
        p.turns = keep_turns(turns);
        require(length() == size_.antennas, "each antenna needs a turn");
        p.points = table<Point>(points, p.order);
        check_order(p.order);
        read(p.effort, constants);
        p.dac = alphabet(constants);
        kernel_->begin_bases();
        set_up([&](size_t* claimed) { kernel_->make_bases(claimed, plan_); });
        kernel_->end_bases();
        planned_ = true;
    }

    void precode(const py::buffer& messages, const py::buffer& levels) const
    {
        require(planned_, "it has no plan");
        const auto in = view(messages, "messages", "B", { ANY, size_.subcarriers, size_.users });
        const auto out = view(levels, "levels", "Zf", { in.shape[0], ANY, size_.antennas }, true);
        require(out.shape[1] >= size_.fft_length, "levels has too few rows");
        const OfdmBatch batch = { size_t(in.shape[0]),
                                  size_t(out.shape[1]),
                                  static_cast<const uint8_t*>(in.ptr),
                                  static_cast<float*>(out.ptr) };
        share(1 + (batch.symbols - 1) / kernel_->symbols_at_once(),
              [&](size_t* claimed) { kernel_->precode(claimed, plan_, batch); });
    }

private:
    template <class Step>
    void share(size_t most_threads, Step step) const
    {
        const py::gil_scoped_release release;
        size_t claimed = 0;
        in_threads(std::min(threads_, most_threads), [&] { step(&claimed); });
    }

    // A thread is worth starting for a channel of some size.
    template <class Step>
    void set_up(Step step) const
    {
        share(1 + size_t(size_.subcarriers) * size_.users * size_.antennas / 100000, step);
    }

    OfdmChannel size_;
    OfdmPlan plan_;
    size_t threads_;
    std::unique_ptr<OfdmKernel> kernel_;
    bool planned_ = false;
};

} // namespace

PYBIND11_MODULE(_native, module)
{
    py::list names;
    for (const InstructionSet& set : instruction_sets())
        if (set.is_there)
            names.append(set.name);
    module.attr("instruction_sets") = py::tuple(names);
    module.attr("dacs") = py::make_tuple("level", "phase");
    py::class_<Rules>(module, "Rules", py::module_local()).def(py::init<const py::dict&>());
    py::class_<Call>(module, "Call", py::module_local())
        .def(py::init<const py::buffer&, const py::buffer&, const py::buffer&, std::string, int>())
        .def("iht", &Call::iht)
        .def("relax_descent", &Call::relax_descent);
    py::class_<Wideband>(module, "Wideband", py::module_local())
        .def(py::init<const py::buffer&, const py::buffer&, int, std::string, int>())
        .def("crowding", &Wideband::crowding)
        .def("take_plan", &Wideband::take_plan)
        .def("precode", &Wideband::precode);
}
