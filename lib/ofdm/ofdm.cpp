// relax-descent with OFDM, one symbol at a time, with bins in the lanes. See ofdm/passes.py.
#include "phy/dacs.h"
#include "fft.h"
#include "phy/regions.h"

namespace onebitpsk {
namespace {

template <class Dac>
class OfdmDescent
{
public:
    OfdmDescent(const OfdmPlan& plan, Dac dac)
        : plan_(plan),
          dac_(dac),
          fft_(plan.fft_length),
          count_(plan.tiles * PARTS),
          size_(size_t(count_) * plan.users),
          regions_(size_),
          target_(size_),
          error_(size_),
          force_(size_),
          x_(size_t(plan.antennas) * (fft_.size + 1)),
          bins_(fft_.size),
          times_(plan.fft_length),
          occupied_(fft_.size)
    {
        for (int v = 0; v < count_; ++v)
            occupied_[place(v)] = true;
        for (int i = 0; i < plan.fft_length; ++i)
            times_[i] = fft_.time(i / LANES, i % LANES);
    }

    void precode(const uint8_t* messages, float* levels)
    {
        const auto clip = [dac = dac_](Complex z) { return dac.clip(z); };
        const auto round = [dac = dac_](Complex z) { return dac.round(z); };
        const Effort& effort = plan_.effort;
        start(messages);
        pass<true>(plan_.start, 0, clip);
        for (int index = 0; index < effort.relaxing + effort.rounding; ++index) {
            const Pass& rule = effort.passes[index];
            aim(index ? rule.memory : 0, rule.share);
            if (index < effort.relaxing)
                pass<false>(rule.step, rule.growth, clip);
            else
                pass<false>(rule.step, rule.growth, round);
        }
        write(levels);
    }

private:
    static constexpr int PARTS = TILE_BINS / LANES; // vectors in a tile

    // The odd stride keeps the antennas in different sets of the cache.
    Complex* levels_of(int antenna) const { return x_ + size_t(antenna) * (fft_.size + 1); }

    int place(int v) const { return plan_.places[v / PARTS] * PARTS + v % PARTS; }

    void start(const uint8_t* messages)
    {
        const int users = plan_.users;
        for (int v = 0; v < count_; ++v) {
            const size_t first = size_t(v) * users;
            for (int k = 0; k < users; ++k) {
                const Point* sent[LANES];
                for (int lane = 0; lane < LANES; ++lane) {
                    const int slot = plan_.slots[v * LANES + lane];
                    const int message = slot < 0 ? 0 : messages[size_t(slot) * users + k];
                    sent[lane] = plan_.points + (message & (plan_.order - 1));
                }
                Region& region = regions_[first + k] = Region(sent);
                region.symbol = all(plan_.goal[k]) * region.symbol;
                target_[first + k] = error_[first + k] = region.symbol;
            }
            const float* metric = plan_.metric + size_t(v / PARTS) * users * users * 2 * TILE_BINS +
                                  v % PARTS * LANES;
            for (int k = 0; k < users; ++k) {
                Complex sum{ Real{}, Real{} };
                for (int j = 0; j < users; ++j, metric += 2 * TILE_BINS)
                    sum = fma({ load(metric), load(metric + TILE_BINS) }, target_[first + j], sum);
                force_[first + k] = sum;
            }
        }
    }

    void aim(float memory, float share)
    {
        for (size_t i = 0; i < size_; ++i) {
            const Complex received = target_[i] - error_[i];
            const Complex wish = fma(all(memory), error_[i], regions_[i].symbol);
            target_[i] = fma(all(share), regions_[i].slide(received - wish), wish);
            error_[i] = target_[i] - received;
        }
    }

    // A START pass sends `step` times zero-forcing.
    template <bool START, class Project>
    void pass(float step, float growth, Project project)
    {
        const float unit = plan_.unit * 0x1p-16f / sqrtf(plan_.fft_length);
        bins_.clear();
        sweep<START>(0, 0);
        for (int n = 0; n < plan_.antennas; ++n) {
            Complex* const x = levels_of(n);
            const Real scale = all(step * unit * (START ? 1 : plan_.reciprocals[n]));
            fft_.round_trip(
                bins_, [=](int index, Complex value) __attribute__((always_inline)) {
                    const Complex old = START ? Complex{ Real{}, Real{} } : x[index];
                    x[index] = project(fma(scale, value, all(growth) * old));
                    return all(unit) * (old - x[index]);
                });
            sweep<START>(n, n + 1 < plan_.antennas ? n + 1 : n);
        }
    }

    static INLINE Complex entry(const uint32_t* pairs)
    {
        const Word pair = (Word)load(pairs);
        return { to_real(pair << 16), to_real(pair) }; // the low half is less than a unit
    }

    // Adds one antenna's change, which is in the bins, to the error, and leaves the next one's pull.
    template <bool START>
    __attribute__((noinline)) void sweep(int done, int next)
    {
        const int users = plan_.users;
        const uint32_t* const columns = plan_.columns + done * size_ * LANES;
        const size_t ahead = (next - done) * size_ * LANES;
        Complex *error = error_, *const bins = bins_;
        const Complex* force = force_;
        for (int v = 0; v < count_; ++v, error += users, force += users) {
            const uint32_t* last = columns + size_t(v / PARTS) * users * TILE_BINS + v % PARTS * LANES;
            const uint32_t* coming = last + ahead;
            Complex& bin = bins[place(v)];
            const Complex move = bin;
            Complex along{ Real{}, Real{} }, across = along;
#pragma GCC unroll 4
            for (int k = 0; k < users; ++k, last += TILE_BINS, coming += TILE_BINS) {
                const Complex e = fma(entry(last), move, error[k]), h = entry(coming);
                error[k] = e;
                along = fma(h.re, START ? force[k] : e, along);
                across = fma(h.im, START ? force[k] : e, across);
            }
            bin = { along.re + across.im, along.im - across.re };
        }
        const bool* const occupied = occupied_;
        for (int i = 0, size = fft_.size; i < size; ++i)
            if (!occupied[i])
                bins[i] = { Real{}, Real{} };
    }

    void write(float* levels) const
    {
        const int row = 2 * plan_.antennas;
        for (int i = 0; i < fft_.size; ++i)
            for (int done = 0; done < row; done += LANES) {
                Real parts[LANES] = {};
                for (int a = 0; a < BLOCK && done / 2 + a < plan_.antennas; ++a) {
                    const Complex x = levels_of(done / 2 + a)[i];
                    parts[2 * a] = x.re, parts[2 * a + 1] = x.im;
                }
                transpose(parts);
                UNROLL
                for (int lane = 0; lane < LANES; ++lane)
                    store(parts[lane],
                          levels + size_t(times_[i * LANES + lane]) * row + done,
                          row - done);
            }
    }

    const OfdmPlan& plan_;
    const Dac dac_;
    const Fft fft_;
    const int count_;   // vectors of bins
    const size_t size_; // those times users
    Buffer<Region> regions_;
    Buffer<Complex> target_, error_, force_, x_, bins_;
    Buffer<int> times_;
    Buffer<bool> occupied_; // for each vector of bins
};

} // namespace

void KERNELS::ofdm(const OfdmBatch& batch, const OfdmPlan& plan)
{
    with_dac(plan.dac, [&](auto dac) {
        OfdmDescent descent(plan, dac);
        for (size_t i;
             (i = __atomic_fetch_add(batch.claimed, 1, __ATOMIC_RELAXED)) < batch.symbols;)
            descent.precode(batch.messages + i * plan.subcarriers * plan.users,
                            batch.levels +
                                2 * ((i + 1) * batch.rows - plan.fft_length) * plan.antennas);
    });
}

} // namespace onebitpsk
