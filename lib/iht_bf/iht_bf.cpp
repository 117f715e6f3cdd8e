// Iterative hard thresholding, then bit flipping. precoders/iht_bf.py states the algorithm.
//
// Symbols need different numbers of iterations, so a lane takes the next symbol as soon as its own
// is done, and finished symbols queue until there is a full set of lanes to flip. The accumulator
// is H^H v for a vector v with one entry a user, so v is all that a lane has to keep.
#include "bit_flipping.h"
#include "matrix.h"

namespace onebitpsk {
namespace {

class FlipQueue
{
public:
    FlipQueue(const Job& job, const Sectors& sectors, bool antenna_selection)
        : job_(job),
          flipping_(job, sectors, antenna_selection),
          symbols_(job.users),
          received_(job.users),
          x_(job.antennas)
    {
    }

    void
    push(size_t time, int lane, const Complex* symbols, const Complex* received, const Complex* x)
    {
        copy_lane(symbols, lane, symbols_, size_, job_.users);
        copy_lane(received, lane, received_, size_, job_.users);
        copy_lane(x, lane, x_, size_, job_.antennas);
        times_[size_++] = time;
        if (size_ == LANES)
            flush();
    }

    void flush()
    {
        if (size_ == 0)
            return;
        flipping_.pass(symbols_, received_, x_);
        for (int lane = 0; lane < size_; ++lane)
            store_lane(x_, lane, job_.levels + 2 * times_[lane] * job_.antennas, job_.antennas);
        size_ = 0;
    }

private:
    const Job& job_;
    BitFlipping flipping_;
    Buffer<Complex> symbols_, received_, x_;
    size_t times_[LANES];
    int size_ = 0;
};

void precode(Job& job, const IhtOptions& options)
{
    const int users = job.users, antennas = job.antennas;
    const Sectors sectors(job, options.order);
    const Matrix forward(job.channel, users, antennas, Matrix::PLAIN);
    const Matrix adjoint(job.channel, antennas, users, Matrix::ADJOINT);
    FlipQueue queue(job, sectors, options.antenna_selection);
    Buffer<Complex> symbols(users), v(users), update(users), received(users), x(antennas);

    // An error entry of 2, on the paper's scale of alpha. BPSK's edge is counted twice.
    const Real step = all(options.order == 2 ? 1 : 1 / (sectors.sine * sectors.cosine));
    const Real threshold = all(options.threshold);
    const bool selection = options.antenna_selection;
    const auto level = [=](Real a) {
        const Mask up = selection ? a > threshold : a >= 0;
        const Mask down = selection ? a <= -threshold : ~up;
        return __builtin_convertvector(down - up, Real); // a true comparison is -1
    };

    size_t times[LANES] = {}, next = 0;
    int left = 0;
    Mask busy{}, updates{};
    while (true) {
        const Mask fresh = ~busy;
        for (int lane = 0; lane < LANES; ++lane)
            if (fresh[lane] && (left || (left = job.take(next)))) {
                times[lane] = next++;
                --left;
                sectors.load(times[lane], symbols, lane);
                busy[lane] = -1;
                updates[lane] = 0;
            }
        if (!any(busy))
            break;
        for (int k = 0; k < users; ++k) {
            // x = 0 violates both edges, whose normals add up to a multiple of the symbol.
            const Complex first = (2 * sectors.sine * step) * symbols[k], later = v[k] + update[k];
            v[k] = { fresh ? first.re : later.re, fresh ? first.im : later.im };
        }
        updates += 1;

        adjoint.multiply(v, x);
        for (int n = 0; n < antennas; ++n)
            x[n] = { level(x[n].re), level(x[n].im) };
        forward.multiply(x, received);

        Mask infeasible{};
        for (int k = 0; k < users; ++k) {
            Complex sum{};
            for (int side = 0; side < 2; ++side) {
                const Complex normal = sectors.normal(symbols[k], side);
                const Mask violated = dot(normal, received[k]) <= 0;
                sum = sum + (violated ? step : Real{}) * normal;
                infeasible |= violated;
            }
            update[k] = sum;
        }

        const Mask done = busy & (~infeasible | (updates >= options.max_iterations));
        busy &= ~done;
        for (int lane = 0; lane < LANES; ++lane) {
            if (done[lane] && options.flip)
                queue.push(times[lane], lane, symbols, received, x);
            else if (done[lane])
                store_lane(x, lane, job.levels + 2 * times[lane] * antennas, antennas);
        }
    }
    queue.flush();
}

} // namespace

void KERNELS::iht(const Batch& batch, const IhtOptions& options)
{
    for (Job job(batch); job.next_channel();)
        precode(job, options);
}

} // namespace onebitpsk
