// Picks an instruction set.
#pragma once

#include "arguments.h"
#include "threads.h"

namespace onebitpsk {
namespace {

struct InstructionSet {
    const char* name;
    bool is_there;
    void (*iht)(const Batch&, const IhtOptions&);
    void (*relax_descent)(const Batch&, const FlatSettings&);
    OfdmChannelKernel* (*new_ofdm_channel)(const OfdmMatrices&);
};

// Fastest last.
std::vector<InstructionSet> instruction_sets()
{
    std::vector<InstructionSet> sets = {
        { "baseline", true, baseline::iht, baseline::relax_descent, baseline::new_ofdm_channel }
    };
#ifdef ONEBITPSK_X86
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool vnni = __builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq");
    sets.push_back({ "avx2", avx2, avx2::iht, avx2::relax_descent, avx2::new_ofdm_channel });
    sets.push_back(
        { "avx512", avx2 && vnni, avx2::iht, avx512::relax_descent, avx512::new_ofdm_channel });
#endif
    return sets;
}

InstructionSet find_set(const std::string& name)
{
    for (const InstructionSet& set : instruction_sets())
        if (set.is_there && name == set.name)
            return set;
    throw py::value_error("this processor or build cannot run " + name);
}

} // namespace
} // namespace onebitpsk
