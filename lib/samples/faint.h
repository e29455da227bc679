// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/link_model.h"
#include "tracker/emitter.h"

#include <functional>
#include <optional>

/// Pulses that are too faint to stand out from the link's level.
namespace gr::coexist {

/// The strongest run in `samples`, which hold `window`, that is too weak for `find_bursts` but
/// whose spectrum is unlike the link's.
std::optional<Burst> find_faint(const Complex* samples, Span window, const LinkStatistics& link);

/// Whether such a run is a pulse. It is too faint for its edges to be found. One that was found as
/// `swept` may be, though the link be louder elsewhere.
bool faint_pulse(const Backlog& backlog, Span span, const LinkModel& link, bool swept = false);

/// Whether each block of a span has a flat envelope.
bool flat(const Backlog& backlog, Span span);
/// The first chirp or tone in a window that lies alone in one of the link's silences, and `remains`
/// after the fit.
std::optional<Span> find_flat(const Backlog& backlog, Span window, const LinkModel& link,
                              const std::function<bool(Span)>& remains);

/// Whether any stretch of these samples has the power for an unpredicted pulse of a known
/// shape. Under clutter, only those of a radar that has been away count.
bool may_have_returned(const Emitter& emitter, const ComplexArray& samples, const Noise& noise,
                       const LinkModel& link);

} // namespace gr::coexist
