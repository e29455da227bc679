// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/transmission.h"

namespace gr::coexist::wifi {

/// Encodes a good transmission's data again, and shows the canceller the pulses without it.
void teach_from(const Transmission& good, const FieldReader& reader, const Tuner& tuner,
                Reception& stream);

} // namespace gr::coexist::wifi
