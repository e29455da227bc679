// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/reception.h"
#include "wifi/transmission.h"

namespace gr::coexist::wifi {

/// Re-encodes and subtracts a decoded transmission, and trains the canceller on the pulses left.
/// Pulses within the frames that passed `without_cancelling` may be false, and are left out.
void teach_from(const Transmission& good, const Transmission& without_cancelling,
                const FieldReader& reader, const Tuner& tuner, Reception& stream);

} // namespace gr::coexist::wifi
