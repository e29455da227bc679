// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/code_model.h"
#include "tracker/acquisition.h"

/// First guesses at the shape of a sighting's pulse, each with `tail` samples on either side.
namespace gr::coexist {

/// The code that blind deconvolution found, free of its echoes.
void guess_from_model(Sighting& sighting, const CodeModel& model, const ComplexArray& subpulse,
                      Index tail);

/// The samples themselves, for a pulse that is no short code. `span` is on the sample clock.
void guess_from_samples(Sighting& sighting, Span span, Index tail);
/// The same, and first without an echo if one overlaps the pulse.
void guess_without_echo(Sighting& sighting, Span span, Index tail);

/// The run of loud samples around the loudest.
Span strongest_burst(const Sighting& sighting);

} // namespace gr::coexist
