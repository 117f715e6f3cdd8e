// The Python module _native: checks arrays, picks an instruction set and spreads work over threads.
//
// Arrays come through the buffer protocol, so one build serves NumPy 1 and NumPy 2.
#include "kernel.h"

#include <pybind11/pybind11.h>

#include <algorithm>
#include <future>
#include <string>
#include <vector>

namespace py = pybind11;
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

constexpr py::ssize_t ANY = -1;

py::buffer_info view(const py::buffer& array,
                     const std::string& name,
                     const std::string& format,
                     const std::vector<py::ssize_t>& shape,
                     bool writable = false)
{
    py::buffer_info info = array.request(writable);
    bool fits = info.format == format && info.shape.size() == shape.size();
    py::ssize_t stride = info.itemsize;
    for (size_t axis = shape.size(); fits && axis-- > 0;) {
        const py::ssize_t size = info.shape[axis];
        fits = size > 0 && (shape[axis] == ANY || size == shape[axis]) &&
               (size == 1 || info.strides[axis] == stride);
        stride *= size;
    }
    if (!fits)
        throw py::value_error(name + " has the wrong type or shape, or is not contiguous");
    return info;
}

void require(bool condition, const char* problem)
{
    if (!condition)
        throw py::value_error(problem);
}

void check_order(int order)
{
    require(order >= 2 && order <= 256 && !(order & (order - 1)),
            "order must be a power of two from 2 to 256");
}

Alphabet alphabet(const py::dict& constants)
{
    const auto kind = constants["dac"].cast<std::string>();
    const int size = constants["dac_size"].cast<int>();
    const bool levels = kind == "level", phases = kind == "phase" && size <= MOST_PHASES;
    require((levels || phases) && size >= 2, "there is no kernel for this DAC");
    return { levels ? Alphabet::LEVELS : Alphabet::PHASES, size };
}

// The constants of relax-descent: a table of points, two efforts, and a dict of the rest.
class Recipe
{
public:
    RelaxOptions options;

    Recipe(const py::buffer& points, const py::sequence& efforts, const py::dict& constants)
    {
        RelaxOptions& o = options;
        o.points = table<Point>(points, o.order);
        for (int i = 0; i < 2; ++i) {
            const py::tuple given = efforts[i];
            Effort& effort = o.efforts[i];
            effort.passes = table<Pass>(given[0], effort.rounding);
            effort.rounding -= effort.relaxing = given[1].cast<int>();
            effort.enough = given[2].cast<float>();
            require(effort.relaxing >= 0 && effort.rounding >= 0, "too few passes are given");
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

private:
    template <class Row>
    const Row* table(const py::buffer& rows, int& count)
    {
        tables_.push_back(view(rows, "a table", "f", { ANY, sizeof(Row) / sizeof(float) }));
        count = tables_.back().shape[0];
        return static_cast<const Row*>(tables_.back().ptr);
    }

    std::vector<py::buffer_info> tables_;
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
        std::vector<std::future<void>> helpers;
        for (size_t i = 1; i < std::min(threads_, visits); ++i)
            helpers.push_back(std::async(std::launch::async, [&] { kernel(batch, options); }));
        kernel(batch, options);
        for (auto& helper : helpers)
            helper.get();
    }

    py::buffer_info channels_, messages_, levels_;
    bool avx2_;
    size_t threads_;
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
}
