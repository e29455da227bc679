// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/code_model.h"
#include "tracker/emitter.h"

/// Guesses: candidate shapes for an observation's pulse, each with `tail` samples on either side.
namespace gr::coexist {

/// The code that blind deconvolution found, free of its echoes.
void guess_from_model(Emitters& guesses, const Observation& observation, const CodeModel& model,
                      const ComplexArray& subpulse, Index tail);

/// The samples themselves, for a pulse that is no short code. `span` is on the sample clock.
void guess_from_samples(Emitters& guesses, const Observation& observation, Span span, Index tail,
                        bool agile);

} // namespace gr::coexist
