apiVersion: apps/v1
kind: Deployment
metadata: { name: api-gateway }
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: api-gateway }
  template:
    metadata:
      labels: { app.kubernetes.io/component: api-gateway }
    spec:
      containers:
        - name: bellows
          args: [serve, api-gateway]
          ports:
            - { name: ssh, containerPort: 2222 }
          resources: { requests: { cpu: 500m, memory: 384Mi }, limits: { memory: 512Mi } }
          # Requests keep coming until the ingress has heard that the pod is going.
          lifecycle: { preStop: { exec: { command: [sleep, '10'] } } }
---
apiVersion: v1
kind: Service
metadata: { name: api-gateway }
spec:
  selector: { app.kubernetes.io/component: api-gateway }
  ports:
    - { name: http, port: 80, targetPort: http }
