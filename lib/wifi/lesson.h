// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/transmission.h"

namespace gr::coexist::wifi {

/// Re-encodes and subtracts a decoded transmission, and trains the canceller on the pulses left.
void teach_from(const Transmission& good, const FieldReader& reader, const Tuner& tuner,
                Reception& stream);

} // namespace gr::coexist::wifi
