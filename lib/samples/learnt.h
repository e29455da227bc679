// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/clutter_fit.h"
#include "samples/distortion.h"
#include "samples/link_model.h"
#include "tracker/tracker.h"
#include <gnuradio/coexist/dc_offset.h>

#include <gnuradio/coexist/rails.h>

namespace gr::coexist {

/// All that the raw canceller has learnt from a stream. It is a value, and may be copied.
struct Learnt {
    LinkModel link;
    Tracker radars;
    Clutters clutters;
    DcOffset dc; ///< is coherent with any radar, whose tails and clutter would learn it
    Image image;
    Rails rails;
    float unit = 1; ///< scales the radars' amplitudes to the samples'
    /// The least level of the link that the radars' shapes were learnt under.
    double trusted_power = 0;
    Index fits = 0; ///< windows learnt from

    template <typename Archive>
    void members(Archive& archive) {
        archive(link, radars, clutters, dc, image, rails, unit, trusted_power, fits);
    }
};

} // namespace gr::coexist
