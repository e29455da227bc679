// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/limits.h"

namespace gr::coexist {

/// Whether a short burst is one of a dense train that keeps its spacing and its strength where a
/// transmission starts or ends.
///
/// Unscrambled symbols make such a train too. But they all have one energy, so their peaks weaken
/// as the samples between them strengthen.
bool independent_train(const Backlog& backlog, Span burst, double link_power);

} // namespace gr::coexist
