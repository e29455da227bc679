// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/credit.h"
#include "wifi/lesson.h"
#include "wifi/quick_reader.h"
#include "wifi/turbo_reader.h"

namespace gr::coexist::wifi {
namespace {

using Outcome = Transmission::Outcome;

// Samples that go through the canceller at a time, whatever the calls.
constexpr Index chunk = 4096;
// The search stays this far behind them, so that most frames are whole when they are found.
constexpr Index search_lag = 8192;
// A frame needs no short training field, and a recorder's squelch may well have cut it off.
constexpr Index first_place = -training_len;
// Retries may fit one symbol per this many samples, and save up at most `most_fits`.
constexpr double samples_per_fit = 64;
constexpr double most_fits = 20000;
// The most that a legacy header can cover.
constexpr Index longest_frame = 110000;
// Relative to the link's power: a good transmitter's distortion, and a pulse 15 dB under it.
constexpr double usual_distortion = 2e-3;
constexpr float visible_pulse = 0.03F;
// A preamble that matches less well may be part of another frame, or of none.
constexpr double clear_match = 0.55;

class ReceiverImpl final : public Receiver {
public:
    explicit ReceiverImpl(const ReceiverSettings& settings)
        : d_settings(settings), d_stream(settings.cancel), d_search(settings.largest_offset),
          d_quick(d_stream) {}

    void process(const Complex* samples, Index n, std::vector<Frame>& out) override;
    void flush(bool ended, std::vector<Frame>& out) override;
    Counts counts() const override { return d_progress.counts; }
    Canceller& canceller() override { return d_stream.canceller(); }

private:
    struct Progress {
        Index place = first_place; ///< of the next start to try
        Index claimed = 0;         ///< the end of the last frame that failed
        Counts counts;
    };

    void take(const Complex* samples, Index n, std::vector<Frame>& out);
    Transmission receive(const Preamble& preamble, Index end, std::vector<Frame>& out);
    std::optional<float> worth_retrying(const Transmission& failed, const Tuner& tuner) const;
    void deliver(const Transmission& found, const FieldReader& reader, const Tuner& tuner,
                 const Transmission* before, std::vector<Frame>& out);
    void pass(const Preamble& preamble, const Transmission& found);

    ReceiverSettings d_settings;
    Reception d_stream;
    PreambleSearch d_search;
    QuickReader d_quick;
    Credit d_credit{most_fits};
    std::vector<Complex> d_waiting;
    Progress d_progress;
    Index d_needed = 0; // for a frame that was not whole
};

void ReceiverImpl::process(const Complex* samples, Index n, std::vector<Frame>& out) {
    while (n > 0) {
        const Index count = std::min<Index>(n, chunk - d_waiting.size());
        if (count == chunk) {
            take(samples, count, out);
        } else {
            d_waiting.insert(d_waiting.end(), samples, samples + count);
        }
        if (d_waiting.size() == chunk) {
            take(d_waiting.data(), chunk, out);
            d_waiting.clear();
        }
        samples += count;
        n -= count;
    }
}

void ReceiverImpl::take(const Complex* samples, Index n, std::vector<Frame>& out) {
    d_stream.append(samples, n, false);
    d_credit.earn(n / samples_per_fit);
    while (std::max(d_progress.place + search_lag, d_needed) <= d_stream.end()) {
        const std::optional<Preamble> preamble = d_search.find(d_stream, d_progress.place);
        if (!preamble) {
            d_progress.place += PreambleSearch::hop;
        } else if (const Transmission found = receive(*preamble, d_stream.end() - symbol_len, out);
                   found.outcome == Outcome::cut_off) {
            d_needed = preamble->start + found.length + 2 * symbol_len;
        } else {
            pass(*preamble, found);
        }
    }
    d_stream.drop(d_progress.place);
}

void ReceiverImpl::flush(bool ended, std::vector<Frame>& out) {
    d_stream.append(d_waiting.data(), static_cast<Index>(d_waiting.size()), true);
    d_waiting.clear();
    // From here on, more samples could change what is found.
    std::optional<Progress> unfinished;
    while (d_progress.place + 2 * training_len < d_stream.end()) {
        const bool whole = d_progress.place + PreambleSearch::reach <= d_stream.end();
        const std::optional<Preamble> preamble = d_search.find(d_stream, d_progress.place);
        const std::size_t before = out.size();
        const Transmission found =
            preamble ? receive(*preamble, d_stream.end(), out) : Transmission();
        if (out.size() > before) {
            // Any frame that claimed these samples was false.
            unfinished.reset();
        } else if (!unfinished && (!whole || found.outcome == Outcome::cut_off)) {
            unfinished = d_progress;
        }
        if (preamble) {
            pass(*preamble, found);
        } else {
            d_progress.place += PreambleSearch::hop;
        }
    }
    d_needed = 0;
    if (ended) {
        d_progress.place = d_stream.end() + first_place;
        d_progress.claimed = 0;
    } else if (unfinished) {
        d_progress = *unfinished;
    }
}

/// A low estimate of the noise variance, if a frame may have been lost to a pulse.
std::optional<float> ReceiverImpl::worth_retrying(const Transmission& failed,
                                                  const Tuner& tuner) const {
    const Preamble& preamble = tuner.preamble();
    const Span span = Span{0, failed.length}.shifted(preamble.start);
    if (!d_settings.cancel || d_settings.retries == 0 || !d_credit.left() ||
        (failed.outcome != Outcome::bad_checksum && failed.outcome != Outcome::bad_header) ||
        (preamble.start < d_progress.claimed && preamble.match < clear_match) ||
        (d_quick.broke_off() && !d_stream.blanked(span)) || failed.length > longest_frame) {
        return std::nullopt;
    }
    float noise = d_quick.error(1.0 / 8);
    if (d_quick.symbols() < QuickReader::outlasting_symbols) {
        noise =
            std::min<float>(noise, std::max(2 * preamble.floor / tuner.unit(), usual_distortion));
    }
    return d_stream.touched(span) || d_quick.error(1) > 3 * noise ? std::optional(noise)
                                                                  : std::nullopt;
}

/// The frame must fit before `end`. Its windows may drift a little past that.
Transmission ReceiverImpl::receive(const Preamble& preamble, Index end, std::vector<Frame>& out) {
    Tuner tuner(preamble);
    const Index available = end - preamble.start;
    d_quick.start(tuner);
    Transmission first = read_transmission(d_quick, available);
    const std::optional<float> noise = worth_retrying(first, tuner);
    if (!noise) {
        deliver(first, d_quick, tuner, nullptr, out);
        return first;
    }
    TurboReader turbo(d_stream, tuner, *noise, d_settings.retries, most_fits / 4);
    Transmission again = read_transmission(turbo, available);
    d_credit.spend(turbo.work());
    const std::size_t found = again.frames.size();
    again.frames.insert(first.frames.begin(), first.frames.end());
    again.bad_frames =
        std::max<Index>(again.bad_frames - static_cast<Index>(again.frames.size() - found), 0);
    if (again.frames.size() > first.frames.size() ||
        (first.frames.empty() && again.outcome != Outcome::bad_header)) {
        deliver(again, turbo, tuner, &first, out);
        return again;
    }
    deliver(first, d_quick, tuner, nullptr, out);
    return first;
}

/// `before` is what was found without a retry, if there was one.
void ReceiverImpl::deliver(const Transmission& found, const FieldReader& reader, const Tuner& tuner,
                           const Transmission* before, std::vector<Frame>& out) {
    if (found.frames.empty()) {
        return;
    }
    const Preamble& preamble = tuner.preamble();
    const ComplexArray channel = reader.channel();
    const float noise = reader.noise_var();
    const ComplexArray reported = tuner.reported(channel);
    // The canceller may not know a weak radar yet.
    const bool stands_out = d_quick.error(1) > std::max(10 * d_quick.error(0.25), visible_pulse);
    const bool hit = d_stream.touched(Span{0, found.length}.shifted(preamble.start)) || stands_out;
    for (const auto& [place, bytes] : found.frames) {
        const bool retried = before != nullptr && before->frames.count(place) == 0;
        out.push_back({bytes,
                       found.header,
                       std::max<Index>(preamble.start, 0),
                       channel.abs2().sum() / data_field(found.header).carriers() / noise,
                       preamble.offset / two_pi,
                       {reported.begin(), reported.end()},
                       hit || retried,
                       retried});
        ++d_progress.counts.delivered;
        d_progress.counts.retried += retried ? 1 : 0;
    }
    if (found.outcome == Outcome::good && d_settings.teach) {
        teach_from(found, reader, tuner, d_stream);
    }
}

/// Counts a transmission, and moves on. Only a good checksum proves its length.
void ReceiverImpl::pass(const Preamble& preamble, const Transmission& found) {
    if (found.outcome != Outcome::bad_header && preamble.match >= clear_match) {
        d_stream.note_link(preamble.power);
    }
    if (found.outcome == Outcome::good) {
        d_progress.place = preamble.start + found.length + first_place;
        return;
    }
    // A bad header may belong to a start that is one period of the training too early.
    d_progress.place =
        preamble.start +
        (found.outcome == Outcome::bad_header ? 2 * guard : found.header_length - 2 * guard);
    if (preamble.match < clear_match &&
        (preamble.start < d_progress.claimed || found.outcome == Outcome::bad_header) &&
        found.frames.empty()) {
        return;
    }
    d_progress.claimed = preamble.start + found.length;
    Counts& counts = d_progress.counts;
    counts.bad_checksum += found.bad_frames;
    counts.bad_header += found.outcome == Outcome::bad_header ? 1 : 0;
    counts.unsupported += found.outcome == Outcome::unsupported ? 1 : 0;
    counts.cut_off += found.outcome == Outcome::cut_off ? 1 : 0;
}

} // namespace

std::unique_ptr<Receiver> Receiver::make(const ReceiverSettings& settings) {
    return std::make_unique<ReceiverImpl>(settings);
}

} // namespace gr::coexist::wifi
