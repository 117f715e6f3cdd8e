// The Python module _native.
#include "ofdm.h"
#include "single_carrier.h"

namespace onebitpsk {
void bind_stations(py::module_ module);
}

using namespace onebitpsk;

PYBIND11_MODULE(_native, module)
{
    using Buffer = const py::buffer&;
    py::list names;
    for (const InstructionSet& set : instruction_sets())
        if (set.is_there)
            names.append(set.name);
    module.attr("instruction_sets") = py::tuple(names);
    module.attr("dacs") = py::make_tuple("level", "phase");

    py::class_<KeptSettings>(module, "FlatSettings", py::module_local())
        .def(py::init<const py::dict&>());
    py::class_<Call>(module, "Call", py::module_local())
        .def(py::init<Buffer, Buffer, Buffer, std::string, int>())
        .def("iht", &Call::iht)
        .def("relax_descent", &Call::relax_descent);
    py::class_<OfdmChannel>(module, "OfdmChannel", py::module_local())
        .def(py::init<Buffer, Buffer, int, std::string, int>())
        .def("noise_enhancement", &OfdmChannel::noise_enhancement);
    py::class_<OfdmDescent>(module, "OfdmDescent", py::module_local())
        .def(py::init<const OfdmChannel&, Buffer, Buffer, const py::dict&>(),
             py::keep_alive<1, 2>())
        .def("run", &OfdmDescent::run);
    bind_stations(module.def_submodule("stations"));
}
