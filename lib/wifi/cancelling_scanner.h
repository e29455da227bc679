// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/credit.h"
#include "wifi/scanner.h"

#include <deque>

namespace gr::coexist::wifi {

/// Reads the cleaned samples, retries the frames that fail, and trains the canceller.
///
/// It follows the plain scanner, and takes that one's result where the checksum held or where the
/// canceller changed nothing.
class CancellingScanner final : public Scanner {
public:
    /// It reads so many samples before its place, and needs the plain scanner so far after it.
    static constexpr Index behind = PreambleSearch::hop;
    static constexpr Index ahead = PreambleSearch::hop + PreambleSearch::overlap + same_start;

    CancellingScanner(Reception& stream, const ReceiverSettings& settings)
        : Scanner(settings.largest_offset), d_stream(stream), d_settings(settings) {}

    /// Takes the plain scanner's next readings, and the place that it has reached.
    void follow(const std::vector<Reading>& plain, Index reached);
    /// Earns retries for so many samples.
    void earn(Index samples) { d_credit.earn(samples / samples_per_fit); }

    template <typename Archive>
    void members(Archive& archive) {
        Scanner::members(archive);
        archive(d_settings, d_credit, d_plain, d_plain_place);
    }

private:
    /// Retries may fit one symbol per this many samples, and save up at most `most_fits`.
    static constexpr double samples_per_fit = 64;
    static constexpr double most_fits = 20000;

    std::optional<Preamble> find(Index first) override;
    Reading read(const Preamble& preamble, Index end) override;
    void passed(const Reading& reading) override;

    bool worth_retrying(const Reading& first) const;
    Reading retry(const Reading& first, Tuner& tuner, Index end);
    void teach(const Reading& reading, const FieldReader& reader, const Tuner& tuner);

    Reception& d_stream;
    ReceiverSettings d_settings;
    Credit d_credit{most_fits};
    std::deque<Reading> d_plain;
    Index d_plain_place = 0;
};

} // namespace gr::coexist::wifi
