// The module _native.stations, with the small kernels. Each has the name of its NumPy twin;
// see phy/kernels.py.
#include "capsules.h"
#include "channels/convolution.h"
#include "framing/payload/bit_map.h"
#include "framing/payload/mother_code.h"
#include "framing/payload/soft_bits.h"
#include "framing/receiver/channel_estimation.h"
#include "framing/receiver/decision_sums.h"
#include "framing/receiver/equalizer.h"
#include "framing/receiver/matched_filter.h"
#include "framing/receiver/numerics.h"
#include "framing/receiver/ofdm.h"
#include "framing/receiver/ofdm_sounding.h"
#include "framing/receiver/sinr.h"
#include "framing/receiver/sync_fit.h"
#include "phy/checks.h"

namespace onebitpsk {
namespace {

void bind_payload(py::module_& module)
{
    module.def("convolve", convolve);
    module.def("gather_labels", gather_labels);
    module.def("scatter", scatter);
    module.def("noise_weights", noise_weights);
    module.def("qam_soft_bits", qam_soft_bits);
    module.def("quantize", quantize);
}

void bind_receiver(py::module_& module)
{
    module.def("rotate", rotate);
    module.def("to_single_precision", to_single_precision);
    module.def("cut_windows", cut_windows);
    module.def("readable_positions", readable_positions);
    module.def("polyphase_filter", polyphase_filter);
    module.def("summed_hadamard_transform", summed_hadamard_transform);
    module.def("lmmse_taps", lmmse_taps);
    module.def("gain_sums", gain_sums);
    module.def("decision_sums", decision_sums);
    module.def("mean_level_cosine", mean_level_cosine);
    module.def("mean_sector_cosine", mean_sector_cosine);
    module.def("sector_margins", sector_margins);
    module.def("corrected_subcarriers", corrected_subcarriers);
    module.def("delay_error", delay_error);
    module.def("shrunk_correction", shrunk_correction);
    py::class_<SyncWord>(module, "SyncWord", py::module_local())
        .def(py::init<const Chips&, Index, Index, double>())
        .def("correlation_magnitudes", &SyncWord::correlation_magnitudes)
        .def("score_and_rotation", &SyncWord::score_and_rotation)
        .def("beam_gains", &SyncWord::beam_gains)
        .def("residual_cfo", &SyncWord::residual_cfo)
        .def("fit_with_tone", &SyncWord::fit_with_tone);
}

} // namespace

void bind_stations(py::module_ module)
{
    const py::module_ numpy = py::module_::import("numpy");
    numpy_empty = py::object(numpy.attr("empty")).release();
    numpy_array = py::object(numpy.attr("array")).release();
    module.def("all_finite_complex64", all_finite_complex64);
    module.def("memory_at", memory_at);
    module.def("one_vector_each", one_vector_each);
    bind_payload(module);
    bind_receiver(module);
}

} // namespace onebitpsk
