// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/window_fit.h"
#include "tracker/credit.h"

#include <gnuradio/coexist/profile.h>

namespace gr::coexist {

/// Recognises the pulses of a profile at first sight, at any level and frequency.
///
/// Until then they are no emitters and change no sample. One is taken only if it explains nearly
/// all of what a fit has left, and either the detector or the match itself proves that to be a
/// radar.
class Recall {
public:
    Recall() = default;
    explicit Recall(Profile profile);

    bool empty() const { return d_emitters.empty(); }
    /// The samples that its matched filters have processed so far, and the like for its fits.
    double work() const { return d_work; }
    /// Allows for the work on so many more samples.
    void earn(Index samples) { d_credit.earn(share * samples); }
    /// The emitter, not among those that are known, that best explains what a fit has left.
    std::optional<Emitter> recognise(const WindowFit& fit, const FitContext& context);

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_profile, d_emitters, d_longest, d_credit, d_work);
    }

private:
    /// Limits on the matched filters: the share of the stream that they may process, and the most
    /// samples that can be saved up.
    static constexpr double share = 0.25;
    static constexpr double most_work = 4e6;

    Profile d_profile;
    Emitters d_emitters; // one for each of its pulses
    Index d_longest = 0; // of their cores
    Credit d_credit{most_work};
    double d_work = 0;
};

} // namespace gr::coexist
