/* global AudioWorkletProcessor, registerProcessor */

const samplesPerFrame = 960;

/** Hands the page its input in frames of 20 ms. */
registerProcessor(
  'capture',
  class extends AudioWorkletProcessor {
    frame = new Float32Array(samplesPerFrame);
    filled = 0;

    process([[samples]]) {
      for (const sample of samples ?? []) {
        this.frame[this.filled++] = sample;
        if (this.filled < samplesPerFrame) continue;
        this.port.postMessage(this.frame.slice());
        this.filled = 0;
      }
      return Boolean(samples);
    }
  },
);
