apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: api-gateway }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: api-gateway }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: inbox-worker }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: inbox-worker }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: delivery-worker }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: delivery-worker }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: git-hook-service }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: git-hook-service }
