// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/link_model.h"

namespace gr::coexist {

/// Samples that a window's end keeps from a long pulse, where there is room.
constexpr Index clearance = 6 * Backlog::block;

/// Whether a span is between a link's bursts, where a weak radar is detectable.
bool is_gap(const Backlog& backlog, Span span, double link_power);

/// The window from `begin`: all link or all gap if it can be, and with no pulse across its end.
Span cut_window(const Backlog& backlog, Index begin, const LinkStatistics& link);

} // namespace gr::coexist
