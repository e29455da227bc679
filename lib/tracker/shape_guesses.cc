// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/shape_guesses.h"

#include "dsp/synthesis.h"
#include "tracker/rates.h"

namespace gr::coexist {

void guess_from_model(Emitters& guesses, const Observation& observation, const CodeModel& model,
                      const ComplexArray& subpulse, Index tail) {
    if (!model.echoes.empty() && !model.code.isZero(0)) {
        const double energy = observation.samples.abs2().sum() / model.echoes.size();
        // Half widths of the band's edge, in cycles per sample: an ideal filter, and a short one.
        for (const double edge : {0.0, 0.05}) {
            guesses.emplace_back(PulseShape(synthesise(model.code, subpulse, tail, edge), tail,
                                            energy / observation.noise.power, true),
                                 false);
        }
    }
}

void guess_from_samples(Emitters& guesses, const Observation& observation, Span span, Index tail,
                        bool agile) {
    if (span.size() == 0) {
        return;
    }
    span = span.widened(PulseShape::margin)
               .within(observation.window)
               .shifted(-observation.window.begin);
    const ComplexArray samples = observation.samples.segment(span.begin, span.size());
    if (const double energy = samples.abs2().sum(); energy > 0) {
        guesses.emplace_back(PulseShape(synthesise(samples, ComplexArray::Ones(1), tail, 0), tail,
                                        energy / observation.noise.power, false),
                             agile);
        guesses.back().misfit.setZero(guesses.back().shape().support(0).size());
    }
}

} // namespace gr::coexist
