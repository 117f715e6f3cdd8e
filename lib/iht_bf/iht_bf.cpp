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

// The symbol times that have been claimed, one after the other.
class Times
{
public:
    explicit Times(Job& job) : job_(job) {}

    bool take(size_t& time)
    {
        if (left_ == 0 && (left_ = job_.take(next_)) == 0)
            return false;
        time = next_++;
        --left_;
        return true;
    }

private:
    Job& job_;
    size_t next_ = 0;
    int left_ = 0;
};

// The iterations of one symbol in each lane, but for the products x = H^H v and received = H x.
class Thresholding
{
public:
    Buffer<Complex> v, x, received;

    Thresholding(const Job& job, const Sectors& sectors, const IhtOptions& options)
        : v(job.users),
          x(job.antennas),
          received(job.users),
          job_(job),
          sectors_(sectors),
          options_(options),
          // An error entry of 2, on the paper's scale of alpha. BPSK's edge is counted twice.
          step_(options.order == 2 ? 1 : 1 / (sectors.sine * sectors.cosine)),
          symbols_(job.users),
          update_(job.users)
    {
    }

    // Gives idle lanes their next symbols, and updates v. Returns whether any lane has work.
    bool begin_iteration(Times& times)
    {
        const Mask fresh = ~busy_;
        for (int lane = 0; lane < LANES; ++lane)
            if (fresh[lane] && times.take(times_[lane])) {
                sectors_.load(times_[lane], symbols_, lane);
                busy_[lane] = -1;
                updates_[lane] = 0;
            }
        if (!any(busy_))
            return false;
        // x = 0 violates both edges, whose normals add up to a multiple of the symbol.
        const Real first_step = 2 * sectors_.sine * all(step_);
        for (int k = 0, users = job_.users; k < users; ++k) {
            const Complex first = first_step * symbols_[k], later = v[k] + update_[k];
            v[k] = { fresh ? first.re : later.re, fresh ? first.im : later.im };
        }
        updates_ += 1;
        return true;
    }

    void threshold()
    {
        const Real threshold = all(options_.threshold);
        const bool selection = options_.antenna_selection;
        const auto level = [=](Real a) {
            const Mask up = selection ? a > threshold : a >= 0;
            const Mask down = selection ? a <= -threshold : ~up;
            return __builtin_convertvector(down - up, Real); // a true comparison is -1
        };
        for (Complex *entry = x, *end = entry + job_.antennas; entry != end; ++entry)
            *entry = { level(entry->re), level(entry->im) };
    }

    // Finds the violated edges, and hands on the symbols that are done.
    void end_iteration(FlipQueue& queue)
    {
        const Real step = all(step_);
        Mask infeasible{};
        for (int k = 0, users = job_.users; k < users; ++k) {
            Complex sum{};
            for (int side = 0; side < 2; ++side) {
                const Complex normal = sectors_.normal(symbols_[k], side);
                const Mask violated = dot(normal, received[k]) <= 0;
                sum = sum + (violated ? step : Real{}) * normal;
                infeasible |= violated;
            }
            update_[k] = sum;
        }

        const Mask done = busy_ & (~infeasible | (updates_ >= options_.max_iterations));
        busy_ &= ~done;
        for (int lane = 0; lane < LANES; ++lane) {
            if (done[lane] && options_.flip)
                queue.push(times_[lane], lane, symbols_, received, x);
            else if (done[lane])
                store_lane(x, lane, job_.levels + 2 * times_[lane] * job_.antennas, job_.antennas);
        }
    }

private:
    const Job& job_;
    const Sectors& sectors_;
    const IhtOptions& options_;
    const float step_;
    Buffer<Complex> symbols_, update_;
    size_t times_[LANES] = {};
    Mask busy_{}, updates_{};
};

void precode(Job& job, const IhtOptions& options)
{
    const Sectors sectors(job, options.order);
    const Matrix forward(job.channel, job.users, job.antennas, Matrix::PLAIN);
    const Matrix adjoint(job.channel, job.antennas, job.users, Matrix::ADJOINT);
    FlipQueue queue(job, sectors, options.antenna_selection);
    Times times(job);
    Thresholding first(job, sectors, options), second(job, sectors, options);
    while (true) {
        const bool has_first = first.begin_iteration(times);
        const bool has_second = second.begin_iteration(times);
        if (has_first && has_second) {
            adjoint.multiply({ first.v, second.v }, { first.x, second.x });
            first.threshold();
            second.threshold();
            forward.multiply({ first.x, second.x }, { first.received, second.received });
            first.end_iteration(queue);
            second.end_iteration(queue);
        } else if (has_first || has_second) {
            Thresholding& only = has_first ? first : second;
            adjoint.multiply(only.v, only.x);
            only.threshold();
            forward.multiply(only.x, only.received);
            only.end_iteration(queue);
        } else {
            return queue.flush();
        }
    }
}

} // namespace

void KERNELS::iht(const Batch& batch, const IhtOptions& options)
{
    for (Job job(batch); job.next_channel();)
        precode(job, options);
}

} // namespace onebitpsk
