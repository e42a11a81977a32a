#include "bindings/arrays.h"
#include "bindings/errors.h"
#include "bindings/link/station.h"
#include "bindings/link/terminal.h"

#include "kernels/link/reports/channel_predictor.h"
#include "kernels/link/station/costs.h"

namespace thpofdma::bindings
{
namespace
{

using kernels::channel_predictor;
using kernels::frame_format;

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

void add_report(channel_predictor& self,
                std::size_t user,
                std::int64_t frame,
                const array<kernels::sample>& channel,
                bool afresh)
{
    require_shape(channel, "a report", {self.n_coefficients()});
    self.add(user, frame, channel.data(), afresh);
}

// The channels (N, users, N_R N_T), and their gains, errors and drifts.
py::tuple predict(channel_predictor& self,
                  const std::vector<std::size_t>& users,
                  std::int64_t frame,
                  const std::vector<double>& noise_powers,
                  double most_gain)
{
    const std::size_t pairs = self.n_coefficients() / self.n_subcarriers();
    array<kernels::precise> channels({self.n_subcarriers(), users.size(), pairs});
    std::vector<double> gains;
    std::vector<double> errors;
    std::vector<double> drifts;
    for (std::size_t i = 0; i < users.size(); ++i) {
        const auto [gain, error, drift] =
            self.predict(users[i], frame, noise_powers.at(i), most_gain,
                         channels.mutable_data() + i * pairs, users.size() * pairs);
        gains.push_back(gain);
        errors.push_back(error);
        drifts.push_back(drift);
    }
    return py::make_tuple(channels, to_array(gains), to_array(errors), to_array(drifts));
}

py::tuple costs_of(const kernels::plan& plan, const std::vector<double>& error_variances)
{
    const auto [emitted, error_free] = kernels::costs_of(plan, error_variances);
    return py::make_tuple(to_array(emitted), to_array(error_free));
}

} // namespace

PYBIND11_MODULE(_link, module)
{
    py::module_::import("gnuradio.gr"); // registers the base classes
    translate_input_errors();
    bind_format(module);
    bind_terminal(module);
    bind_station(module);
    module.def("costs_of", &costs_of);
    py::class_<channel_predictor>(module, "ChannelPredictor")
        .def(py::init<const frame_format&>())
        .def("add", &add_report)
        .def("predict", &predict);
}

} // namespace thpofdma::bindings
