// Spreads work over threads.
//
// A new thread may wait milliseconds for a core, which is as long as a whole call takes. So each
// caller keeps its helpers, and they sleep between calls.
#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <unistd.h>
#include <utility>

namespace onebitpsk {
namespace {

class Helper
{
public:
    Helper() : thread_([this] { serve(); }) {}

    ~Helper()
    {
        change_state([this] { is_dismissed_ = true; });
        thread_.join();
    }

    void offer(const std::function<void()>& work)
    {
        change_state([&] { offered_ = &work; });
    }

    // Takes the work back if it has not begun, or else waits for it. Returns what it has thrown.
    std::exception_ptr finish()
    {
        std::unique_lock lock(mutex_);
        offered_ = nullptr;
        changed_.wait(lock, [this] { return !is_working_; });
        return std::exchange(error_, nullptr);
    }

private:
    template <class Change>
    void change_state(Change change)
    {
        {
            const std::lock_guard lock(mutex_);
            change();
        }
        changed_.notify_all();
    }

    void serve()
    {
        while (const std::function<void()>* work = next_work()) {
            try {
                (*work)();
            } catch (...) {
                error_ = std::current_exception();
            }
            change_state([this] { is_working_ = false; });
        }
    }

    const std::function<void()>* next_work()
    {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [this] { return offered_ || is_dismissed_; });
        is_working_ = offered_ != nullptr;
        return std::exchange(offered_, nullptr);
    }

    std::mutex mutex_;
    std::condition_variable changed_;
    const std::function<void()>* offered_ = nullptr;
    bool is_working_ = false, is_dismissed_ = false;
    std::exception_ptr error_;
    std::thread thread_; // it comes last, as it uses the others
};

// The helpers of one thread.
class Team
{
public:
    ~Team() { abandon_if_forked(); }

    std::deque<Helper>& with_at_least(size_t count)
    {
        abandon_if_forked();
        if (!helpers_)
            helpers_ = std::make_unique<std::deque<Helper>>();
        while (helpers_->size() < count)
            helpers_->emplace_back();
        return *helpers_;
    }

private:
    // A forked child has none of the threads, and would wait for them for ever.
    void abandon_if_forked()
    {
        if (std::exchange(process_, getpid()) != getpid())
            static_cast<void>(helpers_.release());
    }

    pid_t process_ = 0;
    std::unique_ptr<std::deque<Helper>> helpers_;
};

// Calls `work` on this thread, and on up to `count` in all. Any one call must finish whatever the
// others have not claimed.
void in_threads(size_t count, const std::function<void()>& work)
{
    if (count < 2)
        return work();
    thread_local Team team;
    std::deque<Helper>& helpers = team.with_at_least(count - 1);
    for (size_t i = 0; i < count - 1; ++i)
        helpers[i].offer(work);
    std::exception_ptr error;
    try {
        work();
    } catch (...) {
        error = std::current_exception();
    }
    for (size_t i = 0; i < count - 1; ++i)
        if (const std::exception_ptr own = helpers[i].finish())
            error = own;
    if (error)
        std::rethrow_exception(error);
}

} // namespace
} // namespace onebitpsk
