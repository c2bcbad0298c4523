apiVersion: batch/v1
kind: Job
metadata: { name: migrate }
spec:
  # A Job cannot be changed, so it must be gone before the next release is applied.
  ttlSecondsAfterFinished: 60
  template:
    metadata:
      labels: { app.kubernetes.io/component: migrate }
    spec:
      restartPolicy: OnFailure
      containers:
        - name: bellows
          args: [migrate]
          resources: { requests: { cpu: 100m, memory: 256Mi }, limits: { memory: 512Mi } }
