alpha: {rate_hz: 25}
decoder: {smoothing_s: 0.8, recenter: true, recenter_s: 30}
feedback: {protocol: ali, baseline_s: 3}
