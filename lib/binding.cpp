// The Python module _native: checks arrays, picks an instruction set and spreads work over threads.
//
// Arrays come through the buffer protocol, so one build serves NumPy 1 and NumPy 2.
#include "kernel.h"

#include <pybind11/pybind11.h>

#include <algorithm>
#include <atomic>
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

const Kernels& kernels(const std::string& instruction_set)
{
#ifdef ONEBITPSK_AVX2
    if (instruction_set == "avx2" && has_avx2())
        return avx2_kernels;
#endif
    if (instruction_set != "baseline")
        throw py::value_error("this processor or build cannot run " + instruction_set);
    return baseline_kernels;
}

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

// Channels (B, K, Nt), their messages (B, T, K) and room for the levels (B, T, Nt).
class Batch
{
public:
    Batch(const py::buffer& channels,
          const py::buffer& messages,
          const py::buffer& levels,
          int order,
          bool antenna_selection)
        : channels_(view(channels, "channels", "Zf", { ANY, ANY, ANY })),
          messages_(view(messages, "messages", "B", { size(), ANY, users() })),
          levels_(view(levels, "levels", "Zf", { size(), times(), antennas() }, true)),
          order_(order),
          antenna_selection_(antenna_selection)
    {
        if (order < 2 || order > 256 || (order & (order - 1)))
            throw py::value_error("order must be a power of two from 2 to 256");
    }

    py::ssize_t size() const { return channels_.shape[0]; }
    py::ssize_t users() const { return channels_.shape[1]; }
    py::ssize_t antennas() const { return channels_.shape[2]; }

    // Calls kernel(job, channel index) until the batch is done, without the GIL.
    template <class Kernel>
    void run(py::ssize_t threads, Kernel kernel) const
    {
        const py::gil_scoped_release release;
        // Each visit packs its channel anew, so threads join one only when all others are begun.
        const py::ssize_t sharers = std::clamp<py::ssize_t>(threads, 1, 1 + times() / (2 * GRAIN));
        const py::ssize_t visits = sharers * size();
        std::vector<size_t> claimed(size());
        std::atomic<py::ssize_t> next{ 0 };
        const auto work = [&] {
            for (py::ssize_t visit; (visit = next++) < visits;) {
                const py::ssize_t index = visit % size();
                if (__atomic_load_n(&claimed[index], __ATOMIC_RELAXED) < size_t(times()))
                    kernel(job(index, &claimed[index]), index);
            }
        };
        std::vector<std::future<void>> helpers;
        for (py::ssize_t i = 1; i < std::min(threads, visits); ++i)
            helpers.push_back(std::async(std::launch::async, work));
        work();
        for (auto& helper : helpers)
            helper.get();
    }

private:
    py::ssize_t times() const { return messages_.shape[1]; }

    Job job(py::ssize_t index, size_t* claimed) const
    {
        const py::ssize_t row = index * times();
        return { int(users()),
                 int(antennas()),
                 order_,
                 antenna_selection_,
                 static_cast<const float*>(channels_.ptr) + 2 * index * users() * antennas(),
                 static_cast<const uint8_t*>(messages_.ptr) + row * users(),
                 static_cast<float*>(levels_.ptr) + 2 * row * antennas(),
                 size_t(times()),
                 claimed };
    }

    py::buffer_info channels_, messages_, levels_;
    int order_;
    bool antenna_selection_;
};

void iht(const Batch& batch,
         const std::string& instruction_set,
         int threads,
         float threshold,
         int max_iterations,
         bool flip)
{
    const auto kernel = kernels(instruction_set).iht;
    batch.run(threads, [&](const Job& job, py::ssize_t) {
        kernel(job, { threshold, max_iterations, flip });
    });
}

void relax_descent(const Batch& batch,
                   const std::string& instruction_set,
                   int threads,
                   const py::buffer& metrics,
                   const py::buffer& gains,
                   const py::buffer& slacks,
                   const py::buffer& moves,
                   int iterations,
                   int passes,
                   int rescue_passes)
{
    const auto kernel = kernels(instruction_set).relax_descent;
    const py::ssize_t users = batch.users();
    const auto metric = view(metrics, "metrics", "Zf", { batch.size(), users, users });
    const auto gain = view(gains, "gains", "f", { batch.size(), users });
    const auto slack = view(slacks, "slacks", "f", { batch.size() });
    const auto move = view(moves, "moves", "i", { batch.size(), ANY, 3 });
    const Move* const all_moves = static_cast<const Move*>(move.ptr);
    const uint32_t branches = 2 * batch.antennas();
    for (const Move* m = all_moves; m != all_moves + move.size / 3; ++m)
        if (uint32_t(m->first) >= branches || uint32_t(m->second) >= branches)
            throw py::value_error("moves name a branch that does not exist");
    batch.run(threads, [&](const Job& job, py::ssize_t index) {
        kernel(job,
               { static_cast<const float*>(metric.ptr) + 2 * index * users * users,
                 static_cast<const float*>(gain.ptr) + index * users,
                 static_cast<const float*>(slack.ptr)[index],
                 all_moves + index * move.shape[1],
                 int(move.shape[1]),
                 iterations,
                 passes,
                 rescue_passes });
    });
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    module.attr("instruction_sets") = has_avx2() ? py::tuple(py::make_tuple("baseline", "avx2"))
                                                 : py::tuple(py::make_tuple("baseline"));
    py::class_<Batch>(module, "Batch", py::module_local())
        .def(py::init<const py::buffer&, const py::buffer&, const py::buffer&, int, bool>())
        .def("iht", &iht)
        .def("relax_descent", &relax_descent);
}
