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
    float step, growth, memory, share, push;
};

struct Effort {
    const Pass* passes;
    int relaxing, rounding;
    float start, start_share;
};

struct FlatEffort : Effort {
    float least_share, tilt, backoff, evenness_power, headroom, variation_power;
    float rounding_loading, unloaded;
    float target, defended, short_below, shortlist, most_weight;
    int moves;
};

struct RelaxOptions {
    const Point* points;
    const int32_t* turns; // the antennas, in the order in which they move
    const float* gain_factors;
    FlatEffort efforts[2]; // for a plain channel and for a crowded one
    int users, antennas, order, edges;
    Alphabet dac;
    bool fixed_gain;
    float clearance;
    float give_up_db, loading, resolution, crowded_from, uneven_from;
    float least_stretch, most_stretch;
    int least_moves, rescue_moves, tenure, tenure_spread;
};

// See precoders/ofdm.

struct OfdmChannel {
    int subcarriers, users, antennas, fft_length;
    const float* values; // subcarriers x users x antennas
};

struct OfdmPlan {
    int fft_length, order;
    const float* loadings; // 2 x subcarriers x users: for relaxing, and for rounding
    const float* goals;    // subcarriers x users
    const int32_t* turns;  // the antennas, in the order in which they move
    const Point* points;
    Effort effort;
    Alphabet dac;
};

struct OfdmBatch {
    size_t symbols, rows;
    const uint8_t* messages; // symbols x subcarriers x users
    float* levels;           // symbols x rows x antennas; the last fft_length rows are filled
};

// One channel, and its steps in their order. Threads that share `claimed` share a step's work.
class OfdmKernel
{
public:
    virtual ~OfdmKernel() = default;
    virtual void measure(size_t* claimed, double* lengths) = 0;
    virtual void crowding(size_t* claimed, const float* loading, float* found) const = 0;
    virtual void begin_bases() = 0;
    virtual void make_bases(size_t* claimed, const OfdmPlan&) = 0;
    virtual void end_bases() = 0;
    virtual int symbols_at_once() const = 0;
    virtual void precode(size_t* claimed, const OfdmPlan&, const OfdmBatch&) const = 0;
};

#define ONEBITPSK_KERNELS(name)                                                                    \
    namespace name {                                                                               \
    void iht(const Batch&, const IhtOptions&);                                                     \
    void relax_descent(const Batch&, const RelaxOptions&);                                         \
    OfdmKernel* ofdm(const OfdmChannel&);                                                          \
    }
ONEBITPSK_KERNELS(baseline)
ONEBITPSK_KERNELS(avx2)
ONEBITPSK_KERNELS(avx512)

} // namespace onebitpsk
