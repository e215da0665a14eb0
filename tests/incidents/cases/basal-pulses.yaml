start: 20:00
duration: 6h
patient: {model: uva-padova, id: child#001}
pump: {model: generic, basal_schedule: {00:00: 0.4 U/h}, pulse: 0.05 U, temp_restarts_pulse: true}
controller: basal-bolus
