apiVersion: apps/v1
kind: Deployment
metadata:
  name: permlab-api
spec:
  replicas: 2
  selector:
    matchLabels: {app: permlab-api}
  template:
    metadata:
      labels: {app: permlab-api}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      volumes:
        - {name: scratch, emptyDir: {}}
      containers:
        - name: api
          image: permlab
          args: [permlab, serve, --host, 0.0.0.0]
          envFrom:
            - secretRef: {name: permlab}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 6Gi}
          ports:
            - {name: http, containerPort: 8000}
          # Not /readyz: with no worker or no Redis the API still accepts jobs and serves results.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            initialDelaySeconds: 30
            timeoutSeconds: 5
---
apiVersion: v1
kind: Service
metadata:
  name: permlab-api
spec:
  selector: {app: permlab-api}
  ports:
    - {name: http, port: 80, targetPort: http}
