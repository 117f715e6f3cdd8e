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
          plan_(batch.users, batch.antennas),
          tables_(plan_),
          aims_{ { plan_, options }, { plan_, options } },
          wide_(plan_),
          single_(plan_),
          search_(plan_, options)
    {
    }

    void run()
    {
        while (job_.next_channel()) {
            plan_.make(job_.channel, options_);
            tables_.make(options_);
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

    const uint8_t* messages(size_t time) const { return job_.messages + time * plan_.users; }
    float* levels(size_t time) const { return job_.levels + 2 * time * plan_.antennas; }

    // `put` and `get` reach the errors of `passes`, by user and group of lanes.
    template <class Passes, class Put, class Get>
    void descend(Passes& passes, int groups, Put put, Get get)
    {
        const auto integer = [this](Real part) {
            const Real scaled = limit(part, 0.99f * plan_.range) * plan_.error_unit;
            return (Word) __builtin_convertvector(scaled, Mask);
        };
        const auto with_errors = [&](auto pass) {
            for (int group = 0; group < groups; ++group)
                for (int k = 0; k < plan_.users; ++k) {
                    const Complex error = aims_[group].users[k].error;
                    put(k, group, integer(error.re), integer(error.im));
                }
            pass();
            for (int group = 0; group < groups; ++group)
                for (int k = 0; k < plan_.users; ++k)
                    aims_[group].users[k].error =
                        all(1 / plan_.error_unit) *
                        Complex{ to_real(get(k, group, 0)), to_real(get(k, group, 1)) };
        };
        const auto clip = [dac = dac_](auto z) { return dac.clip(z); };
        const auto round = [dac = dac_](auto z) { return dac.round(z); };

        const float start = options_.start / plan_.antennas;
        with_errors([&] { passes.template run<true>(tables_.relaxing, start, 0, clip); });
        const Effort& effort = *plan_.effort;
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
        std::memcpy(levels(time), single_.x, 2 * sizeof(float) * plan_.antennas);
        search(aims_[0], time, 1);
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
            search(aims_[group], time, count);
        }
    }

    void write(int group, float* to, int times) const
    {
        const int row = 2 * plan_.antennas;
        const Complex* x = wide_.x + group;
        for (int done = 0; done < row; done += LANES) {
            Real parts[LANES];
            UNROLL
            for (int a = 0; a < BLOCK; ++a, x += GROUPS)
                parts[2 * a] = x->re, parts[2 * a + 1] = x->im;
            transpose(parts);
            UNROLL
            for (int lane = 0; lane < LANES; ++lane)
                if (lane < times)
                    store(parts[lane], to + size_t(lane) * row + done, row - done);
        }
    }

    void search(Aim& aim, size_t time, int count)
    {
        if (options_.moves + options_.rescue_moves == 0)
            return;
        const Mask in_need = aim.finish();
        for (int lane = 0; lane < LANES && lane < count; ++lane)
            if (options_.moves || in_need[lane])
                search_.improve(aim, lane, levels(time + lane), dac_);
    }

    Job job_;
    const RelaxOptions& options_;
    const Dac dac_;
    Plan plan_;
    Tables tables_;
    Aim aims_[GROUPS];
    WidePass wide_;
    SinglePass single_;
    TabuSearch search_;
};

} // namespace

void KERNELS::relax_descent(const Batch& batch, const RelaxOptions& options)
{
    with_dac(options.dac, [&](auto dac) { RelaxDescent(batch, options, dac).run(); });
}

} // namespace onebitpsk
