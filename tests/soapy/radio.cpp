// A one-channel SoapySDR radio for the tests: a tone in noise, on the wall clock, with time
// stamps, a latency, and overflows. The setting "level" is the tone's complex amplitude, as
// "RE IM". Every fourth one is followed by an overflow, timed to fall inside the dwell.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <atomic>
#include <chrono>
#include <climits>
#include <complex>
#include <deque>
#include <mutex>
#include <random>
#include <sstream>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
constexpr double RATE_HZ = 100e3, TONE_HZ = 10e3, NOISE_RMS = 0.02;
constexpr long long LATENCY = 1000, BLOCK = 500, OVERFLOW_AFTER = 3000, LOST = 1237;

class TestRadio : public SoapySDR::Device {
public:
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    bool hasHardwareTime(const std::string&) const override { return true; }
    double getSampleRate(int, size_t) const override { return RATE_HZ; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{RATE_HZ, RATE_HZ}}; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 40}; }
    void setGain(int, size_t, double) override {}
    double getFrequency(int, size_t) const override { return frequency_hz; }
    void setFrequency(int, size_t, double hz, const SoapySDR::Kwargs&) override { frequency_hz = hz; }

    SoapySDR::ArgInfoList getSettingInfo() const override {
        SoapySDR::ArgInfoList settings(1);
        settings[0].key = "level";
        settings[0].type = SoapySDR::ArgInfo::STRING;
        return settings;
    }
    void writeSetting(const std::string&, const std::string& text) override {
        double re = 0, im = 0;
        std::istringstream(text) >> re >> im;
        const std::lock_guard<std::mutex> lock(guard);
        changes.push_back({taken() + 1, {re, im}});
        if (++settings % 4 == 0) overflow_at = taken() + OVERFLOW_AFTER;
    }

    SoapySDR::Stream* setupStream(int, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return BLOCK; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override {
        next = taken();
        return 0;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t room, int& flags,
                   long long& time_ns, long) override {
        if (next >= overflow_at) {
            overflow_at = LLONG_MAX;
            next += LOST;
            return SOAPY_SDR_OVERFLOW;
        }
        const long long count = std::min<long long>(room, BLOCK);
        while (taken() < next + count + LATENCY)
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = next * static_cast<long long>(1e9 / RATE_HZ);
        auto* out = static_cast<std::complex<float>*>(buffers[0]);
        const std::lock_guard<std::mutex> lock(guard);
        for (long long i = 0; i < count; ++i, ++next) {
            for (; !changes.empty() && changes.front().first <= next; changes.pop_front())
                level = changes.front().second;
            out[i] = level * std::polar(1.0, 2 * M_PI * TONE_HZ / RATE_HZ * next) +
                     std::complex<double>(noise(random), noise(random));
        }
        return count;
    }

private:
    long long taken() const {
        return std::chrono::duration<double>(Clock::now() - began).count() * RATE_HZ;
    }

    const Clock::time_point began = Clock::now();
    std::mutex guard;
    std::deque<std::pair<long long, std::complex<double>>> changes;
    std::complex<double> level;
    std::mt19937 random{1};
    std::normal_distribution<double> noise{0, NOISE_RMS};
    long long next = 0, settings = 0;
    std::atomic<long long> overflow_at{LLONG_MAX};
    double frequency_hz = 0;
};

const SoapySDR::Registry registration(
    "rulact_test",
    [](const SoapySDR::Kwargs&) { return SoapySDR::KwargsList(1); },
    [](const SoapySDR::Kwargs&) -> SoapySDR::Device* { return new TestRadio; },
    SOAPY_SDR_ABI_VERSION);

} // namespace
