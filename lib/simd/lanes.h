// Numbers that hold one symbol time in each SIMD lane, on the compiler's generic vectors.
//
// The kernel headers use an unnamed namespace and no library templates: the linker would otherwise
// be free to give the baseline kernel a copy of a function that was compiled for AVX2.
#pragma once

#include <cstdint>
#include <cstring>
#include <new>
#include <sys/mman.h>

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace onebitpsk {
namespace {

#ifdef __AVX2__
constexpr int LANES = 8;
#else
constexpr int LANES = 4;
#endif

#if defined(__AVX512VL__) || defined(__aarch64__)
constexpr int REGISTERS = 32;
#else
constexpr int REGISTERS = 16;
#endif

typedef float Real __attribute__((vector_size(4 * LANES)));
typedef int32_t Mask __attribute__((vector_size(4 * LANES)));

inline Real all(float value) { return value - Real{}; }
#ifdef __AVX2__ // beside a constant, GCC would compare and blend
inline Real min(Real a, Real b) { return _mm256_min_ps(a, b); }
inline Real max(Real a, Real b) { return _mm256_max_ps(a, b); }
#else
inline Real min(Real a, Real b) { return a < b ? a : b; }
inline Real max(Real a, Real b) { return a > b ? a : b; }
#endif
inline Real clip(Real a) { return max(min(a, all(1)), all(-1)); }

inline bool any(Mask mask)
{
    int32_t found = 0;
    for (int lane = 0; lane < LANES; ++lane)
        found |= mask[lane];
    return found != 0;
}

struct Complex {
    Real re, im;

    Complex() = default;
    Complex(Real re, Real im) : re(re), im(im) {}
    // GCC would copy a plain struct in 16-byte pieces, and the next full load would stall on them.
    Complex(const Complex& other) : re(other.re), im(other.im) {}
    Complex& operator=(const Complex& other) { return re = other.re, im = other.im, *this; }
};

inline Complex operator+(Complex a, Complex b) { return { a.re + b.re, a.im + b.im }; }
inline Complex operator-(Complex a, Complex b) { return { a.re - b.re, a.im - b.im }; }
inline Complex operator*(Real a, Complex b) { return { a * b.re, a * b.im }; }
inline Complex operator*(Complex a, Complex b)
{
    return { a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re };
}
inline Complex conj(Complex a) { return { a.re, -a.im }; }
inline Complex clip(Complex a) { return { clip(a.re), clip(a.im) }; }

// Re(conj(a) b)
inline Real dot(Complex a, Complex b) { return a.re * b.re + a.im * b.im; }

enum Unset { UNSET };

// An aligned array that starts as zeros, unless it is UNSET.
template <class T>
class Buffer
{
public:
    explicit Buffer(size_t size) : Buffer(size, UNSET) { clear(); }
    Buffer(size_t size, Unset) : bytes_(size * sizeof(T))
    {
        const size_t grain = size_t(alignment()), whole = (bytes_ + grain - 1) / grain * grain;
        data_ = static_cast<T*>(::operator new(whole, alignment()));
#ifdef MADV_HUGEPAGE
        if (grain == HUGE_PAGE)
            madvise(data_, whole, MADV_HUGEPAGE);
#endif
    }
    ~Buffer() { ::operator delete(data_, alignment()); }
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;

    operator T*() const { return data_; }
    void clear() { std::memset(static_cast<void*>(data_), 0, bytes_); }

private:
    // On small pages, the large tables would take a fifth longer to read.
    static constexpr size_t HUGE_PAGE = 2 << 20;
    std::align_val_t alignment() const
    {
        return std::align_val_t(bytes_ > HUGE_PAGE / 7 * 2 ? HUGE_PAGE : 64);
    }

    size_t bytes_;
    T* data_;
};

inline void copy_lane(const Complex* from, int from_lane, Complex* to, int to_lane, int size)
{
    const float* source = reinterpret_cast<const float*>(from) + from_lane;
    float* target = reinterpret_cast<float*>(to) + to_lane;
#pragma GCC unroll 8
    for (int i = 0; i < 2 * size; ++i)
        target[i * LANES] = source[i * LANES];
}

inline void store_lane(const Complex* from, int lane, float* to, int size)
{
    const float* source = reinterpret_cast<const float*>(from) + lane;
#pragma GCC unroll 8
    for (int i = 0; i < 2 * size; ++i)
        to[i] = source[i * LANES];
}

} // namespace
} // namespace onebitpsk
