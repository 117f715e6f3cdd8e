// The Python module _native: picks an instruction set and spreads work over threads.
#include "arguments.h"

#include <algorithm>
#include <future>

using namespace onebitpsk;

namespace {

bool has_avx2()
{
#ifdef ONEBITPSK_AVX2
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

bool wants_avx2(const std::string& instruction_set)
{
    if (instruction_set != "baseline" && !(instruction_set == "avx2" && has_avx2()))
        throw py::value_error("this processor or build cannot run " + instruction_set);
    return instruction_set == "avx2";
}

#ifdef ONEBITPSK_AVX2
#define KERNEL(name, avx2_wanted) (avx2_wanted ? avx2::name : baseline::name)
#else
#define KERNEL(name, avx2_wanted) baseline::name
#endif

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

// The constants of relax-descent: a table of points, two efforts, and a dict of the rest.
class Recipe : Arrays
{
public:
    RelaxOptions options;

    Recipe(const py::buffer& points, const py::sequence& efforts, const py::dict& constants)
    {
        RelaxOptions& o = options;
        o.points = table<Point>(points, o.order);
        for (int i = 0; i < 2; ++i) {
            const py::tuple given = efforts[i];
            read(o.efforts[i], given[0], given[1].cast<int>());
            o.efforts[i].enough = given[2].cast<float>();
        }
#define READ(name) o.name = constants[#name].cast<decltype(o.name)>()
        READ(edges), READ(fixed_gain), READ(clearance);
        READ(below_median), READ(below_strongest), READ(loading), READ(resolution);
        READ(fair_share), READ(tilt), READ(crowded), READ(backoff), READ(spread);
        READ(weight_power), READ(weak_weight), READ(uneven);
        READ(start), READ(start_share), READ(least_stretch), READ(most_stretch);
        READ(target), READ(kept), READ(shortlist);
        READ(moves), READ(least_moves), READ(rescue_moves), READ(tenure), READ(tenure_spread);
        check_order(o.order);
        require(o.edges == 2 || o.edges == 4, "a region must have 2 or 4 edges");
        o.dac = alphabet(constants);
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
          avx2_(wants_avx2(instruction_set)),
          threads_(std::max(threads, 1))
    {
    }

    void
    iht(int order, bool antenna_selection, float threshold, int max_iterations, bool flip) const
    {
        check_order(order);
        run(KERNEL(iht, avx2_), { order, antenna_selection, threshold, max_iterations, flip });
    }

    void relax_descent(const Recipe& recipe) const
    {
        run(KERNEL(relax_descent, avx2_), recipe.options);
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
    bool avx2_;
    size_t threads_;
};

// A wideband channel, ready to precode any number of OFDM symbols.
class Wideband : Arrays
{
public:
    Wideband(const py::buffer& places,
             const py::buffer& slots,
             const py::buffer& columns,
             float unit,
             const py::buffer& metric,
             const py::buffer& goal,
             const py::buffer& reciprocals,
             const py::buffer& points,
             const py::buffer& passes,
             const py::dict& constants)
    {
        OfdmPlan& p = plan_;
        p.columns = keep<uint32_t>(columns, "I", { ANY, ANY, ANY, TILE_BINS });
        p.antennas = length(0), p.tiles = length(1), p.users = length(2), p.unit = unit;
        p.places = keep<int32_t>(places, "i", { p.tiles });
        p.slots = keep<int32_t>(slots, "i", { p.tiles, TILE_BINS });
        p.metric = keep<float>(metric, "f", { p.tiles, p.users, 2 * p.users, TILE_BINS });
        p.goal = keep<float>(goal, "f", { p.users });
        p.reciprocals = keep<float>(reciprocals, "f", { p.antennas });
        p.points = table<Point>(points, p.order);
        read(p.effort, passes, constants["relaxing"].cast<int>());
        p.dac = alphabet(constants);
        p.start = constants["start"].cast<float>();
        p.fft_length = constants["fft_length"].cast<int>();
        p.subcarriers = 1 + *std::max_element(p.slots, p.slots + p.tiles * TILE_BINS);
        check_order(p.order);
        require(p.fft_length >= 16 && !(p.fft_length & (p.fft_length - 1)), "bad FFT length");
        for (int i = 0; i < p.tiles; ++i)
            require(0 <= p.places[i] && p.places[i] < p.fft_length / TILE_BINS,
                    "a tile is outside the FFT");
    }

    void precode(const py::buffer& messages,
                 const py::buffer& levels,
                 const std::string& instruction_set,
                 int threads) const
    {
        const auto in = view(messages, "messages", "B", { ANY, plan_.subcarriers, plan_.users });
        const auto out = view(levels, "levels", "Zf", { in.shape[0], ANY, plan_.antennas }, true);
        require(out.shape[1] >= plan_.fft_length, "levels has too few rows");
        // Eight lanes need eight vectors of bins.
        [[maybe_unused]] const bool wide = wants_avx2(instruction_set) && plan_.fft_length >= 64;
        const py::gil_scoped_release release;
        size_t claimed = 0;
        const OfdmBatch batch = { size_t(in.shape[0]),
                                  size_t(out.shape[1]),
                                  static_cast<const uint8_t*>(in.ptr),
                                  static_cast<float*>(out.ptr),
                                  &claimed };
        in_threads(std::min<size_t>(std::max(threads, 1), batch.symbols), [&] {
            KERNEL(ofdm, wide)(batch, plan_);
        });
    }

private:
    OfdmPlan plan_;
};

} // namespace

PYBIND11_MODULE(_native, module)
{
    module.attr("instruction_sets") = has_avx2() ? py::tuple(py::make_tuple("baseline", "avx2"))
                                                 : py::tuple(py::make_tuple("baseline"));
    module.attr("dacs") = py::make_tuple("level", "phase");
    py::class_<Recipe>(module, "Recipe", py::module_local())
        .def(py::init<const py::buffer&, const py::sequence&, const py::dict&>());
    py::class_<Call>(module, "Call", py::module_local())
        .def(py::init<const py::buffer&, const py::buffer&, const py::buffer&, std::string, int>())
        .def("iht", &Call::iht)
        .def("relax_descent", &Call::relax_descent);
    using Array = const py::buffer&;
    py::class_<Wideband>(module, "OfdmPlan", py::module_local())
        .def(py::init<Array,
                      Array,
                      Array,
                      float,
                      Array,
                      Array,
                      Array,
                      Array,
                      Array,
                      const py::dict&>())
        .def("precode", &Wideband::precode);
}
