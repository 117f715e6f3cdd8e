// The pairs of steps that nearly cancel at the users. See pairs.py.
#pragma once

#include "plan.h"

namespace onebitpsk {
namespace {

// A step's code counts lanes first, then an antenna's four directions, then vectors of antennas.
// A move is a word with the codes of its two steps. A single step has its code in both halves.
inline uint32_t step_code(int antenna, int direction)
{
    return (antenna / LANES * 4 + direction) * LANES + antenna % LANES;
}
inline int antenna_of(uint32_t code) { return code / (4 * LANES) * LANES + code % LANES; }

class Pairs
{
public:
    Pairs(const Plan& plan, const FlatSettings& settings)
        : plan_(plan),
          window_(settings.partner_window),
          partners_(settings.partners),
          stride_(plan.antennas + window_ + LANES),
          columns_(2 * size_t(plan.users) * stride_, UNSET),
          powers_(stride_, UNSET),
          keys_(vectors(window_, LANES), UNSET),
          moves_(size(), UNSET)
    {
    }

    int size() const { return 4 * partners_ * plan_.antennas; }

    // The plan has changed. Many channels need no search, so their pairs are found on first use.
    void forget() { are_found_ = false; }

    const uint32_t* moves()
    {
        if (!are_found_) {
            weigh_columns();
            for (int antenna = 0; antenna < plan_.antennas; ++antenna) {
                measure_partners(antenna);
                choose_partners(antenna);
            }
        }
        are_found_ = true;
        return moves_;
    }

private:
    // A key is a pair's squared length, whose bits sort as an integer's do. Its lowest bits are
    // replaced by the partner's place in the window, and the quarter turns between the two steps.
    static constexpr int32_t LABEL = 4 * MOST_PARTNER_WINDOW - 1;

    float* part(int k, int index) const { return columns_ + (2 * size_t(k) + index) * stride_; }

    // The antennas are repeated after the last one, so that no window has to wrap around.
    void weigh_columns()
    {
        powers_.clear();
        for (int k = 0; k < plan_.users; ++k) {
            float *const re = part(k, 0), *const im = part(k, 1);
            const float weight = plan_.margin_weight(k);
            for (int n = 0; n < plan_.antennas; ++n) {
                const Real& block = plan_.rows[size_t(n / BLOCK) * plan_.users + k];
                re[n] = weight * block[2 * (n % BLOCK)];
                im[n] = weight * block[2 * (n % BLOCK) + 1];
            }
            for (int n = plan_.antennas; n < stride_; ++n) {
                re[n] = re[n - plan_.antennas];
                im[n] = im[n - plan_.antennas];
            }
            for (int n = 0; n < stride_; ++n)
                powers_[n] += re[n] * re[n] + im[n] * im[n];
        }
    }

    void measure_partners(int antenna)
    {
        for (int v = 0; v < vectors(window_, LANES); ++v) {
            const int first = antenna + 1 + v * LANES;
            Complex product{ Real{}, Real{} };
            for (int k = 0; k < plan_.users; ++k) {
                const float *const re = part(k, 0), *const im = part(k, 1);
                const Complex own = { all(re[antenna]), all(im[antenna]) };
                product = fma(conj(own), { load(re + first), load(im + first) }, product);
            }
            const Real overlap = max(abs(product.re), abs(product.im));
            const Real length = abs(powers_[antenna] + load(powers_ + first) - 2 * overlap);
            const Mask turns = abs(product.re) >= abs(product.im) ? (product.re > 0) & 2
                                                                  : ((product.im < 0) & 2) + 1;
            const Mask place = v * LANES + lane_numbers();
            const Mask key = ((Mask)length & ~LABEL) | place << 2 | turns;
            keys_[v] = place < window_ ? key : INT32_MAX + Mask{};
        }
    }

    void choose_partners(int antenna)
    {
        int32_t chosen = -1;
        for (int rank = 0; rank < partners_; ++rank) {
            Mask least = INT32_MAX + Mask{};
            for (int v = 0; v < vectors(window_, LANES); ++v) {
                const Mask is_next = (keys_[v] > chosen) & (keys_[v] < least);
                least = is_next ? keys_[v] : least;
            }
            chosen = smallest(least);
            const int partner = (antenna + 1 + (chosen & LABEL) / 4) % plan_.antennas;
            uint32_t* const moves = moves_ + 4 * (rank * plan_.antennas + antenna);
            for (int direction = 0; direction < 4; ++direction) {
                const uint32_t second = step_code(partner, (direction + chosen % 4) % 4);
                moves[direction] = step_code(antenna, direction) | second << 16;
            }
        }
    }

    const Plan& plan_;
    const int window_, partners_, stride_;
    Buffer<float> columns_; // users x 2 x stride: the weighted channel's real and imaginary parts
    Buffer<float> powers_;  // of its columns
    Buffer<Mask> keys_;
    Buffer<uint32_t> moves_; // partners x antennas x directions
    bool are_found_ = false;
};

} // namespace
} // namespace onebitpsk
