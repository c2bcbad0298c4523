apiVersion: apps/v1
kind: Deployment
metadata: { name: inbox-worker }
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: inbox-worker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: inbox-worker }
    spec:
      containers:
        - name: bellows
          args: [serve, inbox-worker]
          resources: { requests: { cpu: 500m, memory: 384Mi }, limits: { memory: 512Mi } }
