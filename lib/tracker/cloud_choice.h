// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

#include <optional>

namespace gr::coexist {

/// Chooses between separate paths and a cloud for a radar's echoes, and holds the cloud.
class CloudChoice {
public:
    /// Null while the paths serve.
    Cloud* cloud() { return d_cloud ? &*d_cloud : nullptr; }
    const Cloud* cloud() const { return d_cloud ? &*d_cloud : nullptr; }
    /// The emitter that the cloud replaced.
    const Emitter* replaced() const { return d_replaced ? &*d_replaced : nullptr; }

    /// Drops a cloud that has lost its radar, or that paths could replace.
    /// The emitter that a lost one replaced comes back.
    void review(Emitters& emitters);
    void drop() { d_cloud.reset(); }

    /// Counts a window with pulses.
    void note_window() { d_failures = std::max(d_failures - 0.25, 0.0); }
    void forgive() { d_failures = 0; }
    /// Counts a window that the model explained badly. After enough of them, a cloud replaces the
    /// paths, or the reverse. `freedom` is the degrees of freedom of the one-symbol solver's model,
    /// which a cloud must not far exceed. Returns whether the emitters have changed.
    bool note_failure(Emitters& emitters, const ArrivalFit& fit, const Noise& noise,
                      double freedom);

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_cloud, d_replaced, d_term, d_patience, d_failures);
    }

private:
    void withdraw(Emitters& emitters);

    std::optional<Cloud> d_cloud;
    std::optional<Emitter> d_replaced;
    double d_term = 8;     // pulses per tap, before paths get another chance
    double d_patience = 1; // the failures that a cloud waits for, over the usual number
    double d_failures = 0; // less a quarter of all windows
};

} // namespace gr::coexist
