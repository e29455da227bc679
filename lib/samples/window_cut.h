// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/backlog.h"

namespace gr::coexist {

/// Samples that a window's end keeps from a long pulse, where there is room.
constexpr Index clearance = 6 * Backlog::block;

/// The share of its power that a link has in a span between its bursts, where a weak radar
/// stands out; otherwise 1.
double gap_share(const Backlog& backlog, Span span, double link_power);

/// The window from `begin`: all link or all gap if it can be, and with no pulse across its end.
Span cut_window(const Backlog& backlog, Index begin, double link_power);

} // namespace gr::coexist
