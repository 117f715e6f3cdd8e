// relax-descent on a flat channel. precoders/relax_descent states the algorithm.
#include "antenna_pass.h"
#include "phy/dacs.h"
#include "jobs.h"
#include "tabu_search.h"

namespace onebitpsk {
namespace {

template <class Dac>
class RelaxDescent
{
public:
    RelaxDescent(const Batch& batch, const RelaxOptions& options, Dac dac)
        : job_(batch),
          options_(options),
          dac_(dac),
          setup_(batch.users, batch.antennas),
          tables_(setup_),
          aims_{ { setup_, options }, { setup_, options } },
          wide_(setup_),
          single_(setup_),
          search_(setup_, options),
          in_turns_(2 * size_t(batch.users) * batch.antennas),
          places_(setup_.blocks * BLOCK)
    {
        for (int turn = 0; turn < batch.antennas; ++turn)
            places_[options.turns[turn]] = turn;
    }

    void run()
    {
        while (job_.next_channel()) {
            for (int k = 0, row = 2 * setup_.antennas; k < setup_.users; ++k)
                reorder(job_.channel + k * row, options_.turns, in_turns_ + k * row);
            setup_.make(in_turns_, options_);
            setup_.set_depth(tables_.make(), options_.gain_factors);
            size_t time;
            while (int count = job_.take(time)) {
                for (int some; count > 0; count -= some, time += some) {
                    some = count <= FEW ? 1 : count < WIDTH ? count : WIDTH;
                    some == 1 ? precode_one(time) : precode_many(time, some);
                }
            }
        }
    }

private:
    static constexpr int WIDTH = GROUPS * LANES;
    static constexpr int FEW = WIDTH / 5; // times, which are quicker one by one

    const uint8_t* messages(size_t time) const { return job_.messages + time * setup_.users; }
    float* levels(size_t time) const { return job_.levels + 2 * time * setup_.antennas; }

    // `put` and `get` reach the errors of `passes`, by user and group of lanes.
    template <class Passes, class Put, class Get>
    void descend(Passes& passes, int groups, Put put, Get get)
    {
        const auto integer = [this](Real part) {
            const Real scaled = limit(part, 0.99f * setup_.range) * setup_.error_unit;
            return (Word) __builtin_convertvector(scaled, Mask);
        };
        const auto with_errors = [&](auto pass) {
            for (int group = 0; group < groups; ++group)
                for (int k = 0; k < setup_.users; ++k) {
                    const Complex error = aims_[group].users[k].error;
                    put(k, group, integer(error.re), integer(error.im));
                }
            pass();
            for (int group = 0; group < groups; ++group)
                for (int k = 0; k < setup_.users; ++k)
                    aims_[group].users[k].error =
                        all(1 / setup_.error_unit) *
                        Complex{ to_real(get(k, group, 0)), to_real(get(k, group, 1)) };
        };
        const auto clip = [dac = dac_](auto z) { return dac.clip(z); };
        const auto round = [dac = dac_](auto z) { return dac.round(z); };

        const Effort& effort = *setup_.effort;
        const float start = effort.start / setup_.antennas;
        with_errors([&] { passes.template run<true>(tables_.relaxing, start, 0, clip); });
        for (int index = 0; index < effort.relaxing + effort.rounding; ++index) {
            const Pass& pass = effort.passes[index];
            const bool relaxing = index < effort.relaxing;
            for (int group = 0; group < groups; ++group)
                aims_[group].next(pass, relaxing, index == 0);
            with_errors([&] {
                if (relaxing)
                    passes.template run<false>(tables_.relaxing, pass.step, pass.growth, clip);
                else
                    passes.template run<false>(tables_.rounding(), pass.step, pass.growth, round);
            });
        }
    }

    void precode_one(size_t time)
    {
        aims_[0].start(messages(time), 1);
        uint32_t* errors = reinterpret_cast<uint32_t*>(&*single_.error);
        descend(
            single_,
            1,
            [=](int k, int, Word re, Word im) { errors[2 * k] = re[0], errors[2 * k + 1] = im[0]; },
            [=](int k, int, int part) { return repeat(errors[2 * k + part]); });
        float* const x = reinterpret_cast<float*>(&*single_.x);
        if (to_search(aims_[0])[0])
            search_.improve(aims_[0], 0, x, dac_);
        reorder(x, places_, levels(time));
    }

    void precode_many(size_t time, int count)
    {
        const int groups = vectors(count, LANES);
        for (int group = 0; group < groups; ++group)
            aims_[group].start(messages(time + group * LANES), count - group * LANES);
        Word(*errors)[2] = wide_.error;
        descend(
            wide_,
            groups,
            [=](int k, int group, Word re, Word im) {
                errors[k * GROUPS + group][0] = re, errors[k * GROUPS + group][1] = im;
            },
            [=](int k, int group, int part) { return errors[k * GROUPS + group][part]; });
        for (int group = 0; group < groups; ++group, time += LANES, count -= LANES) {
            write(group, levels(time), count);
            const Mask chosen = to_search(aims_[group]);
            for (int lane = 0; lane < LANES && lane < count; ++lane)
                if (chosen[lane])
                    search(group, lane, levels(time + lane));
        }
    }

    void write(int group, float* to, int times) const
    {
        const int row = 2 * setup_.antennas;
        const Complex* x = wide_.x + group;
        for (int done = 0; done < row; done += LANES) {
            Real parts[LANES];
            UNROLL
            for (int a = 0; a < BLOCK; ++a) {
                const Complex& level = x[GROUPS * places_[done / 2 + a]];
                parts[2 * a] = level.re, parts[2 * a + 1] = level.im;
            }
            transpose(parts);
            UNROLL
            for (int lane = 0; lane < LANES; ++lane)
                if (lane < times)
                    store(parts[lane], to + size_t(lane) * row + done, row - done);
        }
    }

    // to[n] = from[order[n]], for the antennas' complex values.
    void reorder(const float* from, const int32_t* order, float* to) const
    {
        UNROLL
        for (int n = 0, count = setup_.antennas; n < count; ++n)
            std::memcpy(to + 2 * n, from + 2 * order[n], 2 * sizeof(float));
    }

    Mask to_search(Aim& aim) const
    {
        if (setup_.effort->moves + options_.rescue_moves == 0)
            return Mask{};
        return aim.finish() | setup_.effort->moves;
    }

    void search(int group, int lane, float* to)
    {
        float* const x = in_turns_;
        const Complex* level = wide_.x + group;
        for (int turn = 0, count = setup_.antennas; turn < count; ++turn, level += GROUPS)
            x[2 * turn] = level->re[lane], x[2 * turn + 1] = level->im[lane];
        search_.improve(aims_[group], lane, x, dac_);
        reorder(x, places_, to);
    }

    Job job_;
    const RelaxOptions& options_;
    const Dac dac_;
    Setup setup_;
    Tables tables_;
    Aim aims_[GROUPS];
    WidePass wide_;
    SinglePass single_;
    TabuSearch search_;
    Buffer<float> in_turns_; // the channel, and later one vector, with the antennas in their turns
    Buffer<int> places_;     // each antenna's turn
};

} // namespace

void KERNELS::relax_descent(const Batch& batch, const RelaxOptions& options)
{
    with_dac(options.dac, [&](auto dac) { RelaxDescent(batch, options, dac).run(); });
}

} // namespace onebitpsk
