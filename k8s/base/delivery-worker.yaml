apiVersion: apps/v1
kind: Deployment
metadata: { name: delivery-worker }
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: delivery-worker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: delivery-worker }
    spec:
      containers:
        - name: bellows
          args: [serve, delivery-worker]
          resources: { requests: { cpu: '1', memory: 384Mi }, limits: { memory: 512Mi } }
