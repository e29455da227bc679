// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/follower.h>

namespace gr::coexist::bindings {
namespace {

using Carriers = std::vector<std::vector<Index>>;

Link make_link(Index fft_len, Index cp_len, const Samples& points, Carriers data, Carriers pilots,
               std::vector<std::vector<Complex>> pilot_values, Index skipped, bool plain,
               bool refine) {
    require(!data.empty() && !pilots.empty() && !pilot_values.empty(), "cycles must not be empty");
    for (const Carriers* cycle : {&data, &pilots}) {
        for (const auto& set : *cycle) {
            const auto inside = [&](Index k) { return k >= 0 && k < fft_len; };
            require(std::all_of(set.begin(), set.end(), inside), "carriers must be in the symbol");
        }
    }
    return {fft_len, cp_len,
            Layout{Eigen::Map<const ComplexArray>(points.data(), points.size()), std::move(data),
                   std::move(pilots), std::move(pilot_values), skipped, plain},
            refine};
}

/// The decisions, the carriers that they would give, the equalised carriers, and the variances
/// before and after equalising, of each row.
py::tuple follow(Follower& self, const Samples& cleaned, const Samples& channel,
                 const Floats& least_noise) {
    const Index n = self.link().fft_len();
    const Index rows = least_noise.size();
    require(cleaned.size() == rows * n && channel.size() == rows * n, "rows must match");
    Samples decided({rows, n});
    Samples expected({rows, n});
    Samples equalized({rows, n});
    Floats variance({rows, n});
    Floats equalized_variance({rows, n});
    ComplexArray symbol(n);
    ComplexArray taps(n);
    for (Index row = 0; row < rows; ++row) {
        from_shifted(cleaned.data() + row * n, symbol);
        from_shifted(channel.data() + row * n, taps);
        self.open(symbol, taps);
        const Followed found = self.close(symbol, least_noise.data()[row]);
        to_shifted(found.decided, decided.mutable_data(row));
        to_shifted(found.expected, expected.mutable_data(row));
        to_shifted(found.equalized, equalized.mutable_data(row));
        to_shifted(found.variance, variance.mutable_data(row));
        to_shifted(found.equalized_variance, equalized_variance.mutable_data(row));
    }
    return py::make_tuple(decided, expected, equalized, variance, equalized_variance);
}

} // namespace

void bind_link(py::module_& module) {
    py::class_<Link>(module, "Link").def(py::init(&make_link));
    py::class_<Follower>(module, "Follower")
        .def(py::init<const Link&>())
        .def("copy", [](const Follower& self) { return self; })
        .def("start_frame",
             [](Follower& self, Index length, Index carrier_offset) {
                 require(std::abs(carrier_offset) < self.link().fft_len(), "offset must be small");
                 self.link().start_frame(length, carrier_offset);
             })
        .def("skip_symbols", [](Follower& self, Index count) { self.link().skip(count); })
        .def("follow", &follow);
}

} // namespace gr::coexist::bindings
