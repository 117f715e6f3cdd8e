// What the binding hands to a kernel. kernel.cpp is compiled once for each instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace onebitpsk {

// Complex values are interleaved floats, and matrices are row-major.
struct Job {
    int users;
    int antennas;
    int order;
    bool antenna_selection;
    const float* channel;    // users x antennas
    const uint8_t* messages; // count x users
    float* levels;           // count x antennas
    size_t count;
    size_t* claimed; // how many of the symbols the threads on this job have taken
};

constexpr size_t GRAIN = 16; // symbols are claimed this many at a time

struct IhtOptions {
    float threshold;
    int max_iterations;
    bool flip;
};

// Two DAC branches that change together; see precoders/pair_moves.py.
struct Move {
    int32_t first, second, sign;
};

// The arrays are described in precoders/relax_plan.py.
struct RelaxOptions {
    const float* metric; // users x users, complex
    const float* gain;   // users
    float slack;
    const Move* moves;
    int move_count;
    int iterations;
    int passes;
    int rescue_passes;
};

struct Kernels {
    void (*iht)(const Job&, const IhtOptions&);
    void (*relax_descent)(const Job&, const RelaxOptions&);
};

extern const Kernels baseline_kernels;
extern const Kernels avx2_kernels;

} // namespace onebitpsk
