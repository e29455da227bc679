// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/channel_tracker.h"
#include "ofdm/qam.h"
#include "wifi/field_reader.h"

namespace gr::coexist::wifi {

/// Reads a data field whose channel changes within it. Each symbol is decoded as it comes, and
/// then updates the channel as a training symbol would.
class FadingReader {
public:
    /// What was known before the field.
    struct Start {
        ComplexArray channel;
        PhaseTracker phase{fft_len};
        float noise_var = 0;

        template <typename Archive>
        void members(Archive& archive) {
            archive(channel, phase, noise_var);
        }
    };

    /// `samples` points at the preamble's first.
    FadingReader(Tuner& tuner, const Complex* samples, const Field& field, const Start& start);

    /// Nothing if it loses the channel, unless the field is aggregated.
    std::optional<Bits> read();
    float noise_var() const { return d_noise; }

private:
    void steady(const ComplexArray& expected);
    void demap(Index symbol);
    double decode(Index symbol);
    bool follow(Index symbol);

    Tuner& d_tuner;
    const Complex* d_samples;
    Field d_field;
    Qam d_qam;
    SymbolPlan d_plan;
    PhaseTracker d_phase;
    ChannelTracker d_channel;
    float d_noise;
    Ratios d_ratios;

    // Of the symbol at hand.
    ComplexArray d_carriers;
    float d_error = 0; // the variance of the noise and of the channel's error
    Posteriors d_posteriors;
};

} // namespace gr::coexist::wifi
