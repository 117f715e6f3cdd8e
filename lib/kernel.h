// What the binding hands to a kernel. The kernels are compiled once for each instruction set.
//
// Complex values are interleaved floats, and arrays are row-major.
#pragma once

#include <cstddef>
#include <cstdint>

namespace onebitpsk {

// Flat channels and their symbols. All threads share one Batch.
struct Batch {
    int users, antennas;
    size_t channels, times;
    const float* channel;   // channels x users x antennas
    const uint8_t* indices; // channels x times x users
    float* levels;          // channels x times x antennas
    size_t visits;          // to channels: more than their number lets threads share one
    size_t* visited;        // how many visits have begun
    size_t* claimed;        // for each channel, how many of its times are taken
};

constexpr size_t GRAIN = 16; // symbol times are claimed this many at a time

struct IhtOptions {
    int order;
    bool antenna_selection;
    float threshold;
    int max_iterations;
    bool flip;
};

// The rest is for relax-descent. The fields have the names of precoders/relax_descent, which
// describes them and holds their values.

constexpr int MOST_PHASES = 64;
constexpr int MOST_PARTNER_WINDOW = 128;

struct Alphabet {
    enum { LEVELS, PHASES } kind;
    int size;
};

// A constellation point, its cone of constructive interference, and its decision region's edges.
struct Point {
    float symbol[2], axis[2], cosine, sine, unused[2], normals[8];
};

struct Constellation {
    int32_t first_row; // in the table of points
    int32_t order;
};

struct Link {
    int users, antennas;
    const Point* points;
    const Constellation* constellations; // one for each user
    int edges;                           // of a decision region, at most
    float half_distance;
    const int32_t* antenna_order;
    Alphabet dac;
};

struct Pass {
    float step, growth, feedback, ci_step, gain_push;
};

struct PassSequence {
    const Pass* passes; // the relaxing ones, then the rounding ones
    int relaxing, rounding;
    float start_gain, start_ci_step;
};

struct GainRule {
    float min_share, strength_exponent, backoff, evenness_exponent, headroom, variation_exponent;
    float max_peak, usual_unevenness, load_backoff;
};

struct SearchRule {
    float sought_margin, kept_surplus, rescue_below, max_step_cost, max_gain;
};

struct Effort {
    PassSequence sequence;
    GainRule gain_rule;
    SearchRule search;
    float rounding_regularisation, zero_forcing_share;
    int search_moves, rescue_moves, min_moves, round_length, pairs;
};

struct FlatSettings {
    Link link;
    Effort efforts[2];         // for uncorrelated users, and for spatially correlated ones
    const float* gain_offsets; // users
    const float* energies;     // users
    const float* gain_scales;  // the batch's channels
    bool is_gain_fixed, is_whitened;
    float give_up_db, regularisation, min_orthogonal_share, correlated_from, unequal_from;
    float min_gain_change, max_gain_change;
    int tenure, tenure_spread;
    int partners, partner_window;
};

struct OfdmMatrices {
    int subcarriers, users, antennas, fft_length;
    const float* values; // subcarriers x users x antennas
};

struct OfdmPlan {
    Link link;
    const float* amplitudes;      // subcarriers x users
    const float* regularisations; // 2 x subcarriers x users: for relaxing, and for rounding
};

struct OfdmBatch {
    size_t symbols, rows;
    const uint8_t* indices; // symbols x subcarriers x users
    const float* scales;    // symbols: a factor for all gains
    PassSequence sequence;
    int refresh_period;
    float* levels;        // symbols x rows x antennas; the last fft_length rows are filled
    float* error_moments; // symbols x users
};

// Threads that share `claimed` share the work of a method of the next two classes.

// One plan for a channel. Its first two methods must be called once, in this order.
class OfdmDescentKernel
{
public:
    virtual ~OfdmDescentKernel() = default;
    virtual void make_bases(size_t* claimed) = 0;
    virtual void finish_bases() = 0;
    virtual int symbols_at_once() const = 0;
    virtual void run(size_t* claimed, const OfdmBatch&) const = 0;
};

// One wideband channel. `measure` must be called first.
class OfdmChannelKernel
{
public:
    virtual ~OfdmChannelKernel() = default;
    virtual void measure(size_t* claimed, double* row_lengths) = 0;
    virtual void
    noise_enhancement(size_t* claimed, const float* regularisation, float* diagonal) const = 0;
    virtual OfdmDescentKernel* new_descent(const OfdmPlan&) const = 0;
};

#define ONEBITPSK_KERNELS(name)                                                                    \
    namespace name {                                                                               \
    void iht(const Batch&, const IhtOptions&);                                                     \
    void relax_descent(const Batch&, const FlatSettings&);                                         \
    OfdmChannelKernel* new_ofdm_channel(const OfdmMatrices&);                                      \
    }
ONEBITPSK_KERNELS(baseline)
ONEBITPSK_KERNELS(avx2)
ONEBITPSK_KERNELS(avx512)

} // namespace onebitpsk
