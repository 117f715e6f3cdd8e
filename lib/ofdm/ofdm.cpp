// relax-descent with OFDM. precoders/ofdm states the algorithm.
#include "passes.h"

namespace onebitpsk {
namespace {

size_t claim(size_t* claimed, size_t count = 1)
{
    return __atomic_fetch_add(claimed, count, __ATOMIC_RELAXED);
}

class Ofdm : public OfdmKernel
{
public:
    explicit Ofdm(const OfdmChannel& channel) : band_(channel), fft_(channel.fft_length) {}
    ~Ofdm() override { delete bases_; }

    void measure(size_t* claimed, double* lengths) override
    {
        Buffer<Complex> rows(band_.tile_size());
        for (int tile; (tile = claim(claimed)) < band_.tiles;)
            band_.measure(tile, rows, lengths);
    }

    void crowding(size_t* claimed, const float* loading, float* found) const override
    {
        const int users = band_.users;
        Buffer<Complex> l(triangle(users)), w(triangle(users));
        for (int tile; (tile = claim(claimed)) < band_.tiles;) {
            band_.factor(tile, loading, l, w);
            for (int k = 0; k < users; ++k) {
                Real sum{};
                for (int j = k; j < users; ++j)
                    sum += squared(w[triangle(j, k)]);
                for (int s = tile * LANES; s < (tile + 1) * LANES && s < band_.subcarriers; ++s)
                    found[size_t(s) * users + k] = sum[s % LANES];
            }
        }
    }

    void begin_bases() override { bases_ = new Bases(band_); }

    void make_bases(size_t* claimed, const OfdmPlan& plan) override
    {
        const int users = band_.users;
        Buffer<Complex> rows(band_.tile_size()), room(size_t(band_.antennas + TEAM) * users, UNSET);
        Buffer<Complex> l(triangle(users)), other(triangle(users)), w(triangle(users));
        for (int tile; (tile = claim(claimed)) < band_.tiles;) {
            band_.read(tile, rows);
            band_.factor(tile, plan.loadings, l, w);
            bases_->relaxing.make(tile, rows, w, plan, room);
            band_.factor(tile, plan.loadings + size_t(band_.subcarriers) * users, other, w);
            bases_->rounding.make(tile, rows, w, plan, room);
            Complex* passage = bases_->passages + tile * triangle(users);
            for (int k = 0; k < users; ++k)
                for (int j = 0; j <= k; ++j) {
                    Complex sum = zero();
                    for (int i = j; i <= k; ++i)
                        sum = fma(w[triangle(k, i)], l[triangle(i, j)], sum);
                    *passage++ = sum;
                }
        }
    }

    void end_bases() override { bases_->relaxing.choose_units(), bases_->rounding.choose_units(); }

    int symbols_at_once() const override { return SYMBOLS; }

    void precode(size_t* claimed, const OfdmPlan& plan, const OfdmBatch& batch) const override
    {
        with_dac(plan.dac, [&](auto dac) {
            Passes passes(band_, *bases_, plan, fft_, dac);
            for (size_t first; (first = claim(claimed, SYMBOLS)) < batch.symbols;)
                passes.precode(batch.messages + first * band_.subcarriers * band_.users,
                               batch.symbols - first < SYMBOLS ? batch.symbols - first : SYMBOLS,
                               batch.levels + 2 * first * batch.rows * band_.antennas,
                               batch.rows);
        });
    }

private:
    Band band_;
    Fft fft_;
    Bases* bases_ = nullptr;
};

} // namespace

OfdmKernel* KERNELS::ofdm(const OfdmChannel& channel) { return new Ofdm(channel); }

} // namespace onebitpsk
