apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - migration.yaml
  - api-gateway.yaml
  - inbox-worker.yaml
  - delivery-worker.yaml
  - git-hook-service.yaml
  - network-policies.yaml
configMapGenerator:
  - name: bellows
    literals:
      - BELLOWS_URL=https://forge.example
patches:
  - path: every-pod.yaml
    target: { kind: Deployment|StatefulSet|Job }
  - path: every-service.yaml
    target: { kind: Deployment|StatefulSet }
