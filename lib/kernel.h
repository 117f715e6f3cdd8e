// What the binding hands to a kernel. The kernels are compiled once for each instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace onebitpsk {

// Complex values are interleaved floats, and arrays are row-major. All threads share one Batch.
struct Batch {
    int users, antennas;
    size_t channels, times;
    const float* channel;    // channels x users x antennas
    const uint8_t* messages; // channels x times x users
    float* levels;           // channels x times x antennas
    size_t visits;           // to channels: more than their number lets threads share one
    size_t* visited;         // how many visits have begun
    size_t* claimed;         // for each channel, how many of its times are taken
};

constexpr size_t GRAIN = 16; // symbol times are claimed this many at a time

struct IhtOptions {
    int order;
    bool antenna_selection;
    float threshold;
    int max_iterations;
    bool flip;
};

// The rest is described in precoders/relax_descent, where the constants live.

constexpr int MOST_PHASES = 64;

struct Alphabet {
    enum { LEVELS, PHASES } kind;
    int size;
};

struct Point {
    float symbol[2], axis[2], cosine, sine, unused[2], normals[8];
};

struct Pass {
    float step, growth, push, memory, share;
};

struct Effort {
    const Pass* passes;
    int relaxing, rounding;
    float enough;
};

struct RelaxOptions {
    const Point* points;
    Effort efforts[2]; // for a plain channel and for a crowded one
    int order, edges;
    Alphabet dac;
    bool fixed_gain;
    float clearance;
    float below_median, below_strongest, loading, resolution;
    float fair_share, tilt, crowded, backoff, spread;
    float weight_power, weak_weight, uneven;
    float start, start_share, least_stretch, most_stretch;
    float target, kept, shortlist;
    int moves, least_moves, rescue_moves, tenure, tenure_spread;
};

// See precoders/ofdm/passes.py. Only the tiles that hold an occupied bin are stored.
constexpr int TILE_BINS = 8;

struct OfdmPlan {
    int users, antennas, subcarriers, fft_length, tiles, order;
    const int32_t* places;    // tiles: where each lies in the FFT
    const int32_t* slots;     // tiles x bins: the subcarrier of each, or -1
    const uint32_t* columns;  // antennas x tiles x users x bins: H, as pairs of 16-bit integers
    float unit;               // what their 1 stands for
    const float* metric;      // tiles x users x users x 2 x bins
    const float* goal;        // users
    const float* reciprocals; // antennas
    const Point* points;
    Effort effort;
    Alphabet dac;
    float start;
};

struct OfdmBatch {
    size_t symbols, rows;
    const uint8_t* messages; // symbols x subcarriers x users
    float* levels;           // symbols x rows x antennas; the last fft_length rows are filled
    size_t* claimed;         // how many symbols are taken
};

#define ONEBITPSK_KERNELS(name)                                                                    \
    namespace name {                                                                               \
    void iht(const Batch&, const IhtOptions&);                                                     \
    void relax_descent(const Batch&, const RelaxOptions&);                                         \
    void ofdm(const OfdmBatch&, const OfdmPlan&);                                                  \
    }
ONEBITPSK_KERNELS(baseline)
ONEBITPSK_KERNELS(avx2)

} // namespace onebitpsk
