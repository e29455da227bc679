// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/coexist/cold_solver.h>
#include <gnuradio/coexist/follower.h>
#include <gnuradio/coexist/parallel.h>

namespace gr::coexist::bindings {
namespace {

py::tuple solve_cold(const Samples& received, const Samples& channel, const Samples& subpulse,
                     Index code_len, const Floats& noise_var, Index threads,
                     const Follower& start) {
    const Index n = subpulse.size();
    require(received.ndim() == 2 && received.shape(1) == n, "received must be (rows, carriers)");
    const Index rows = received.shape(0);
    require(channel.size() == received.size(), "channel must be (rows, carriers)");
    require(noise_var.size() == rows, "noise_var must be (rows,)");
    require(code_len > 0 && code_len < n, "code_len must be shorter than the symbol");
    require(start.link().fft_len() == n, "the link must be of this symbol");
    // What one row teaches of the channel is for the next.
    const bool chained = start.link().refines();

    const ComplexArray spectrum = in_fft_order(subpulse);
    Samples interference({rows, n});
    Floats noise_left(rows);
    std::vector<PulseModel> models(rows);
    Complex* interference_out = interference.mutable_data();
    float* noise_out = noise_left.mutable_data();
    {
        const py::gil_scoped_release release;
        for_each_row(rows, chained ? 1 : threads, [&] {
            return [&, solver = ColdSolver(spectrum, code_len), symbol = ComplexArray(n),
                    taps = ComplexArray(n), follower = start, next = Index{0}](Index row) mutable {
                from_shifted(received.data() + row * n, symbol);
                from_shifted(channel.data() + row * n, taps);
                follower.link().skip(row - next);
                next = row + 1;
                const Solution& solution =
                    solver.solve(symbol, follower.open(symbol, taps), noise_var.data()[row]);
                if (chained) {
                    follower.close(symbol - solution.interference, solution.noise_var);
                }
                to_shifted(solution.interference, interference_out + row * n);
                noise_out[row] = solution.noise_var;
                models[row] = solution.model;
            };
        });
    }
    py::list radars;
    for (const PulseModel& model : models) {
        std::vector<double> delays;
        std::vector<Complex> gains;
        for (const Echo& echo : model.echoes) {
            delays.push_back(echo.delay);
            gains.push_back(echo.gain);
        }
        radars.append(py::make_tuple(Samples(model.code.size(), model.code.data()),
                                     py::array_t<double>(delays.size(), delays.data()),
                                     Samples(gains.size(), gains.data())));
    }
    return py::make_tuple(interference, noise_left, radars);
}

} // namespace

void bind_cold_solver(py::module_& module) {
    module.def("solve_cold", &solve_cold);
}

} // namespace gr::coexist::bindings
