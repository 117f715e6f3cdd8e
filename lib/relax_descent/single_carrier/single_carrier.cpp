// relax-descent on a flat channel. precoders/relax_descent/single_carrier states the algorithm,
// and the other files here name their counterparts in it.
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
    RelaxDescent(const Batch& batch, const FlatSettings& settings, Dac dac)
        : job_(batch),
          settings_(settings),
          dac_(dac),
          plan_(batch.users, batch.antennas),
          tables_(plan_),
          targets_{ { plan_, settings }, { plan_, settings } },
          wide_(plan_),
          single_(plan_),
          search_(plan_, settings),
          reordered_(2 * size_t(batch.users) * batch.antennas),
          positions_(plan_.blocks * BLOCK)
    {
        for (int position = 0; position < batch.antennas; ++position)
            positions_[settings.link.antenna_order[position]] = position;
    }

    void run()
    {
        while (job_.next_channel()) {
            for (int k = 0, row = 2 * plan_.antennas; k < plan_.users; ++k)
                reorder(job_.channel + k * row, settings_.link.antenna_order, reordered_ + k * row);
            plan_.make(reordered_, settings_);
            const float evenness = tables_.make();
            plan_.set_common_gain(evenness, settings_.gain_scales[job_.index]);
            search_.forget_channel();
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

    const uint8_t* indices(size_t time) const { return job_.indices + time * plan_.users; }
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
                    const Complex error = targets_[group].users[k].error;
                    put(k, group, integer(error.re), integer(error.im));
                }
            pass();
            for (int group = 0; group < groups; ++group)
                for (int k = 0; k < plan_.users; ++k)
                    targets_[group].users[k].error =
                        all(1 / plan_.error_unit) *
                        Complex{ to_real(get(k, group, 0)), to_real(get(k, group, 1)) };
        };
        const auto clip = [dac = dac_](auto z) { return dac.clip(z); };
        const auto round = [dac = dac_](auto z) { return dac.round(z); };

        const PassSequence& sequence = plan_.effort->sequence;
        const float start = sequence.start_gain / plan_.antennas;
        const Directions& directions =
            settings_.is_whitened ? tables_.relaxing : tables_.rounding();
        with_errors([&] { passes.template run<true>(directions, start, 0, clip); });
        for (int index = 0; index < sequence.relaxing + sequence.rounding; ++index) {
            const Pass& pass = sequence.passes[index];
            const bool relaxing = index < sequence.relaxing;
            for (int group = 0; group < groups; ++group)
                targets_[group].next(pass, relaxing && settings_.is_whitened, index == 0);
            with_errors([&] {
                if (relaxing)
                    passes.template run<false>(directions, pass.step, pass.growth, clip);
                else
                    passes.template run<false>(tables_.rounding(), pass.step, pass.growth, round);
            });
        }
    }

    void precode_one(size_t time)
    {
        targets_[0].start(indices(time), 1);
        uint32_t* errors = reinterpret_cast<uint32_t*>(&*single_.error);
        descend(
            single_,
            1,
            [=](int k, int, Word re, Word im) { errors[2 * k] = re[0], errors[2 * k + 1] = im[0]; },
            [=](int k, int, int part) { return repeat(errors[2 * k + part]); });
        float* const x = reinterpret_cast<float*>(&*single_.x);
        if (to_search(targets_[0])[0])
            search_.improve(targets_[0], 0, x, dac_);
        reorder(x, positions_, levels(time));
    }

    void precode_many(size_t time, int count)
    {
        const int groups = vectors(count, LANES);
        for (int group = 0; group < groups; ++group)
            targets_[group].start(indices(time + group * LANES), count - group * LANES);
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
            const Mask chosen = to_search(targets_[group]);
            for (int lane = 0; lane < LANES && lane < count; ++lane)
                if (chosen[lane])
                    search(group, lane, levels(time + lane));
        }
    }

    void write(int group, float* to, int times) const
    {
        const int row = 2 * plan_.antennas;
        const Complex* x = wide_.x + group;
        for (int done = 0; done < row; done += LANES) {
            Real parts[LANES];
            UNROLL
            for (int a = 0; a < BLOCK; ++a) {
                const Complex& level = x[GROUPS * positions_[done / 2 + a]];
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
        for (int n = 0, count = plan_.antennas; n < count; ++n)
            std::memcpy(to + 2 * n, from + 2 * order[n], 2 * sizeof(float));
    }

    Mask to_search(Targets& targets) const
    {
        if (plan_.effort->search_moves + plan_.effort->rescue_moves == 0)
            return Mask{};
        return targets.finish() | plan_.effort->search_moves;
    }

    void search(int group, int lane, float* to)
    {
        float* const x = reordered_;
        const Complex* level = wide_.x + group;
        for (int position = 0, count = plan_.antennas; position < count;
             ++position, level += GROUPS)
            x[2 * position] = level->re[lane], x[2 * position + 1] = level->im[lane];
        search_.improve(targets_[group], lane, x, dac_);
        reorder(x, positions_, to);
    }

    Job job_;
    const FlatSettings& settings_;
    const Dac dac_;
    Plan plan_;
    Tables tables_;
    Targets targets_[GROUPS];
    WidePass wide_;
    SinglePass single_;
    TabuSearch search_;
    Buffer<float> reordered_; // the channel, and later one vector, in the antennas' order
    Buffer<int> positions_;   // each antenna's, in that order
};

} // namespace

void KERNELS::relax_descent(const Batch& batch, const FlatSettings& settings)
{
    with_dac(settings.link.dac, [&](auto dac) { RelaxDescent(batch, settings, dac).run(); });
}

} // namespace onebitpsk
